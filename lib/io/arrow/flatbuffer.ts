// As much of FlatBuffers as Arrow's metadata needs. Every method throws on an offset that leaves the bytes.

/** An integer of 64 bits, which is exact up to 2⁵³. */
export const int64At = (bytes: Buffer, at: number): number =>
  bytes.readUInt32LE(at) + 2 ** 32 * bytes.readInt32LE(at + 4);

/** A table's fields are numbered in the order of its schema, and any may be absent. */
export class FlatTable {
  private readonly start: number;
  private readonly layout: number;

  /** The table that the offset at `pointer` leads to. */
  constructor(
    private readonly bytes: Buffer,
    pointer = 0,
  ) {
    this.start = pointer + bytes.readUInt32LE(pointer);
    this.layout = this.start - bytes.readInt32LE(this.start);
  }

  /** Where a field is, or 0. */
  private find(field: number): number {
    const entry = 4 + 2 * field;
    const offset =
      entry < this.bytes.readUInt16LE(this.layout) && this.bytes.readUInt16LE(this.layout + entry);
    return offset ? this.start + offset : 0;
  }

  integer(field: number, size: 1 | 2 | 4 | 8, absent = 0): number {
    const at = this.find(field);
    if (!at) return absent;
    return size === 8 ? int64At(this.bytes, at) : this.bytes.readIntLE(at, size);
  }

  table(field: number): FlatTable | undefined {
    const at = this.find(field);
    return at ? new FlatTable(this.bytes, at) : undefined;
  }

  /** Where a vector's items of `size` bytes start, and how many there are. */
  private vector(field: number, size: number): { start: number; length: number } {
    const at = this.find(field);
    if (!at) return { start: 0, length: 0 };
    const start = at + this.bytes.readUInt32LE(at) + 4;
    const length = this.bytes.readUInt32LE(start - 4);
    if (start + length * size > this.bytes.length) throw new RangeError('a vector is too long');
    return { start, length };
  }

  /** A vector of structs of `size` bytes, each made by `read`. */
  structs<T>(field: number, size: number, read: (bytes: Buffer, at: number) => T): T[] {
    const { start, length } = this.vector(field, size);
    return Array.from({ length }, (_, k) => read(this.bytes, start + k * size));
  }

  tables(field: number): FlatTable[] {
    return this.structs(field, 4, (bytes, at) => new FlatTable(bytes, at));
  }

  string(field: number): string {
    const { start, length } = this.vector(field, 1);
    return this.bytes.toString('utf8', start, start + length);
  }
}
