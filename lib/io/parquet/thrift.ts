// Walks a struct in Thrift's compact protocol, and keeps nothing. hyparquet allocates each list at the length that it
// claims, so a footer or a page header is shown to it only after this has found the entries to be there.

const types = { stop: 0, true: 1, false: 2, byte: 3, i64: 6, double: 7, binary: 8, list: 9, struct: 12 };
const longList = 15;

/** A place in some bytes, which moves on as they are read. Reading past their end throws. */
export interface Position {
  view: DataView;
  offset: number;
}

export const startOf = (bytes: Uint8Array): Position => ({
  view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length),
  offset: 0,
});

const readByte = (at: Position) => at.view.getUint8(at.offset++);

/** An unsigned integer, seven bits to a byte. */
export function readVarint(at: Position): number {
  let value = 0;
  for (let unit = 1; unit < 2 ** 70; unit *= 128) {
    const byte = readByte(at);
    value += (byte & 127) * unit;
    if (byte < 128) return value;
  }
  throw new RangeError('an integer is too long');
}

/** Moves to the first entry of a list. In a list, a boolean takes a byte. */
export function readListHeader(at: Position): { length: number; entryType: number } {
  const header = readByte(at);
  const length = header >> 4 === longList ? readVarint(at) : header >> 4;
  return { length, entryType: Math.max(types.byte, header & 15) };
}

/** A signed integer, whose lowest bit is its sign. */
export function readZigzag(at: Position): number {
  const value = readVarint(at);
  return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
}

/** Stops at the value of each field of a struct that has one of these numbers, which the caller must move past. */
export function* fieldsAmong(at: Position, numbers: number[]): Generator<number> {
  let number = 0;
  for (let header = readByte(at); (header & 15) !== types.stop; header = readByte(at)) {
    number = header >> 4 === 0 ? readZigzag(at) : number + (header >> 4);
    if (numbers.includes(number)) yield number;
    else skipValue(at, header & 15);
  }
}

function skipValue(at: Position, type: number): number {
  if (type === types.struct) return skipStruct(at);
  if (type === types.list) {
    const { length, entryType } = readListHeader(at);
    let values = 1;
    for (let k = 0; k < length; k++) values += skipValue(at, entryType);
    return values;
  }
  let skipped = 0;
  if (type === types.binary) skipped = readVarint(at);
  else if (type === types.double) skipped = 8;
  else if (type === types.byte) skipped = 1;
  else if (type > types.byte && type <= types.i64) readVarint(at);
  else if (type !== types.true && type !== types.false) throw new RangeError('a type is unknown');
  at.offset += skipped;
  if (at.offset > at.view.byteLength) throw new RangeError('a value is cut short');
  return 1;
}

/** Moves past a struct, and returns how many values it holds at every depth. */
export function skipStruct(at: Position): number {
  let values = 1;
  for (let header = readByte(at); (header & 15) !== types.stop; header = readByte(at)) {
    if (header >> 4 === 0) readVarint(at);
    values += skipValue(at, header & 15);
  }
  return values;
}
