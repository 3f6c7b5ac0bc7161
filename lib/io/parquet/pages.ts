// The pages of one column in one row group, decoded one at a time.
import { crc32 } from 'node:zlib';
import type { ColumnMetaData } from 'hyparquet';
import type { Encoding, PageHeader } from 'hyparquet/src/types.js';
import { giveWay, inSlices, type Task } from '../../kernels/task.js';
import type { Input } from '../bytes/input.js';
import { hyparquet } from '../codecs/libraries.js';
import { decoding, decodingTask } from '../damage.js';
import { fault } from '../fault.js';
import { type Run, sliceOf, type Value } from '../table/columns.js';
import { type Claim, objectBytes, type Scratch } from '../table/scratch.js';
import { expandPage } from './compression.js';
import { readRuns, readValues, type Stored } from './encodings.js';
import type { Leaf } from './schema.js';
import { type Position, skipStruct, startOf } from './thrift.js';

/** A page has a slot for each value, each null, and each list that is empty or null. */
export interface Page {
  slots: number;
  /** In a column of lists, 0 at each slot that starts a row. */
  repetitions?: Uint8Array;
  /** Absent if every slot has a value. */
  definitions?: Uint8Array;
  /** The values from `start` up to `end`, counting only slots that have one. */
  values(start: number, end: number): Run;
  /** The memory that it has claimed. */
  bytes: number;
}

/** A header is short, unless its statistics quote long values. */
const headerLengths = [1 << 8, 1 << 14, 1 << 20];
/** The bytes of a slot's two levels, and of a value that is decoded from fewer. */
const levelsBytes = 2;
const valueBytes = 8;
/** Converting a value costs about as much as copying this many. */
const conversionCost = 16;

function headerIn(bytes: Buffer): { header: PageHeader; length: number } {
  const walked = startOf(bytes);
  skipStruct(walked);
  return { header: hyparquet.parquetHeader(startOf(bytes)), length: walked.offset };
}

const isCount = (value: unknown): value is number => Number.isInteger(value) && (value as number) >= 0;

const damagedHeader = () => fault('the header of the page is damaged');

/** The part of a header that its type calls for. */
function contentOf(header: PageHeader): { num_values: number; encoding: Encoding } | undefined {
  if (header.type === 'DICTIONARY_PAGE') return header.dictionary_page_header;
  return header.type === 'DATA_PAGE' ? header.data_page_header : header.data_page_header_v2;
}

function lookUp(dictionary: Run, indices: Uint32Array): Run {
  const values = new (dictionary.constructor as ArrayConstructor)<Value>(indices.length);
  for (let k = 0; k < indices.length; k++) {
    if (indices[k] >= dictionary.length) throw fault('an index lies beyond the dictionary');
    values[k] = dictionary[indices[k]];
  }
  return values;
}

export class PageReader {
  private dictionary: Run = [];
  private readonly claimPage: Claim;
  private readonly claimDictionary: Claim;

  constructor(
    private readonly input: Input,
    private readonly leaf: Leaf,
    private readonly codec: ColumnMetaData['codec'],
    scratch: Scratch,
  ) {
    this.claimPage = scratch.holder();
    this.claimDictionary = scratch.holder();
  }

  private *readHeader(): Task<PageHeader> {
    for (const most of headerLengths) {
      const bytes = yield* this.input.peek(most);
      try {
        const { header, length } = headerIn(bytes);
        this.input.skip(length);
        return header;
      } catch {
        // It may go on beyond these bytes.
      }
    }
    throw damagedHeader();
  }

  private converted(stored: Stored, start: number, end: number): Run {
    const { convert, isSingle } = this.leaf;
    if (!convert) return sliceOf(stored as Run, start, end);
    const values = (isSingle ? new Float32Array(end - start) : new Array(end - start)) as Value[];
    decoding('a value', () => {
      for (let k = start; k < end; k++) values[k - start] = convert(stored[k] as never);
    });
    return values;
  }

  private *readDictionary(bytes: Buffer, count: number): Task {
    const stored = decoding('the dictionary', () =>
      readValues(startOf(bytes), count, 'PLAIN', this.leaf.element, () => {}),
    );
    this.dictionary = stored as Run;
    if (!this.leaf.convert) return;
    const parts: Value[][] = [];
    yield* inSlices(
      count,
      (start, end) => parts.push(Array.from(this.converted(stored, start, end))),
      conversionCost,
    );
    this.dictionary = ([] as Value[]).concat(...parts);
  }

  /** Reads the levels that lie at `at`. A page of version 1 gives the length of each kind before it. */
  private *readLevels(
    at: Position,
    slots: number,
    lengths?: number[],
  ): Task<Pick<Page, 'repetitions' | 'definitions'>> {
    const { entryLevel, valueLevel } = this.leaf;
    function* levelsUpTo(most: number, kind: number): Task<Uint8Array | undefined> {
      if (most === 0 && !lengths) return undefined;
      const length = lengths?.[kind] ?? at.view.getUint32(at.offset, true);
      const start = at.view.byteOffset + at.offset + (lengths ? 0 : 4);
      at.offset = start + length - at.view.byteOffset;
      const runs = startOf(new Uint8Array(at.view.buffer, start, length));
      return most === 0 ? undefined : yield* readRuns(runs, 32 - Math.clz32(most), new Uint8Array(slots));
    }
    const repetitions = yield* levelsUpTo(Math.min(1, entryLevel), 0);
    return { repetitions, definitions: yield* levelsUpTo(valueLevel, 1) };
  }

  private *countValues(slots: number, definitions?: Uint8Array): Task<number> {
    const { valueLevel } = this.leaf;
    if (!definitions) return slots;
    let count = 0;
    yield* inSlices(slots, (start, end) => {
      for (let k = start; k < end; k++) {
        if (definitions[k] === valueLevel) count++;
        else if (definitions[k] > valueLevel) throw fault('the levels of the page are damaged');
      }
    });
    return count;
  }

  private *valuesAt(
    at: Position,
    count: number,
    encoding: Encoding,
    claimMore: (bytes: number) => void,
  ): Task<Page['values']> {
    if (count > 0 && encoding?.endsWith('_DICTIONARY')) {
      const indices = yield* readRuns(at, at.view.getUint8(at.offset++), new Uint32Array(count));
      return (start, end) => lookUp(this.dictionary, indices.subarray(start, end));
    }
    if (count > 0 && encoding === 'RLE') {
      const bits = yield* readRuns({ ...at, offset: at.offset + 4 }, 1, new Uint8Array(count));
      return (start, end) => Array.from(bits.subarray(start, end), Boolean);
    }
    const stored = readValues(at, count, encoding, this.leaf.element, claimMore);
    return (start, end) => this.converted(stored, start, end);
  }

  /** The next page of data, or undefined at the end. `held` is the memory of earlier pages that are still in use. */
  *next(held: number): Task<Page | undefined> {
    if (this.input.left === 0) return undefined;
    let header = yield* this.readHeader();
    if (header.type === 'DICTIONARY_PAGE') {
      const { body, slots } = yield* this.readBody(header, this.claimDictionary, 0);
      yield* this.readDictionary(yield* expandPage(this.codec, body, header.uncompressed_page_size), slots);
      header = yield* this.readHeader();
    }
    const second = header.type === 'DATA_PAGE_V2' ? header.data_page_header_v2 : undefined;
    const encoding = contentOf(header)?.encoding;
    if (!encoding || (!second && header.type !== 'DATA_PAGE')) throw damagedHeader();
    const { body, slots, bytes } = yield* this.readBody(header, this.claimPage, held);

    // In version 2 the levels come first, and are not compressed.
    const lengths = second && [second.repetition_levels_byte_length, second.definition_levels_byte_length];
    const levelBytes = lengths ? lengths[0] + lengths[1] : 0;
    const size = header.uncompressed_page_size - levelBytes;
    if (![size, ...(lengths ?? [])].every(isCount)) throw damagedHeader();
    const codec = second?.is_compressed === false ? 'UNCOMPRESSED' : this.codec;
    const at = startOf(yield* expandPage(codec, body.subarray(levelBytes), size));
    yield* giveWay();
    const levels = yield* decodingTask(
      'the page',
      this.readLevels(second ? startOf(body) : at, slots, lengths),
    );
    const count = yield* this.countValues(slots, levels.definitions);
    yield* giveWay();
    const claimMore = (more: number) => this.claimPage(held + bytes + more, bytes + more);
    const values = yield* decodingTask('the page', this.valuesAt(at, count, encoding, claimMore));
    yield* giveWay();
    return {
      slots,
      bytes,
      values,
      repetitions: levels.repetitions,
      definitions: count < slots ? levels.definitions : undefined,
    };
  }

  /** The bytes of a page as they are stored, once the memory to decode it has been claimed. */
  private *readBody(
    header: PageHeader,
    claim: Claim,
    held: number,
  ): Task<{ body: Buffer; slots: number; bytes: number }> {
    const { compressed_page_size: stored, uncompressed_page_size: size, crc } = header;
    const { num_values: slots, encoding } = contentOf(header) ?? {};
    if (!isCount(stored) || !isCount(size) || !isCount(slots)) throw damagedHeader();
    const { convert, element, isSingle } = this.leaf;
    const boxedBytes = element.type === 'BOOLEAN' ? valueBytes : convert && !isSingle ? objectBytes : 0;
    const onHeap = boxedBytes && slots * boxedBytes + 2 * size;
    const decoded = encoding === 'PLAIN' ? size : slots * valueBytes;
    const bytes = Math.min(stored, this.input.left ?? 0) + size + slots * levelsBytes + decoded + onHeap;
    claim(held + bytes, onHeap);
    const body = yield* this.input.exactly(stored, 'the page');
    if (crc !== undefined && crc >>> 0 !== crc32(body)) throw fault('the page does not match its checksum');
    return { body, slots, bytes };
  }
}
