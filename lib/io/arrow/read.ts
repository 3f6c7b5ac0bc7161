// Arrow IPC, in its file form (which is Feather 2) and its stream form.
import { describe } from '../../core/errors.js';
import type { Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Input } from '../bytes/input.js';
import { type Origin, seekable } from '../bytes/origin.js';
import { within } from '../damage.js';
import type { PlacedFile, Reading } from '../matrix-file.js';
import { TableAssembler } from '../table/assembler.js';
import type { Batch, Value } from '../table/columns.js';
import { type Claim, objectBytes, Scratch } from '../table/scratch.js';
import { nodesOf } from './buffers.js';
import { cursorOf } from './cursor.js';
import { arrowMagic, fileMessages, type Message, type Messages, streamMessages } from './messages.js';
import { type Field, type Leaf, leavesOf } from './schema.js';

/** The entries of the dictionaries that some columns use. A stream may add to one, or replace it, between batches. */
class Dictionaries {
  readonly entries = new Map<number, Value[]>();
  private readonly types = new Map<number, Field>();
  private readonly sizes = new Map<number, number>();

  constructor(
    fields: Field[],
    private readonly claim: Claim,
  ) {
    for (const field of fields.flatMap((top) => [top, ...top.children]))
      if (field.layout === 'dictionary') this.types.set(field.id, field.entries);
  }

  *read(message: Message, id: number, isAddition: boolean, scratch: Scratch): Task {
    const type = this.types.get(id);
    if (!type) return;
    const entries = (isAddition && this.entries.get(id)) || [];
    let size = (isAddition && this.sizes.get(id)) || 0;
    this.entries.set(id, entries);
    const cursor = cursorOf(nodesOf([type], message), [0], { message, scratch, dictionaries: this.entries });
    for (let done = 0; done < message.rows; done += tuning.printedEntries) {
      const { runs } = yield* within(
        message.place,
        cursor(Math.min(tuning.printedEntries, message.rows - done)),
      );
      for (const entry of runs.flatMap((run) => Array.from(run))) {
        entries.push(entry);
        size += objectBytes + (typeof entry === 'string' ? 2 * entry.length : 0);
      }
      this.sizes.set(id, size);
      const all = [...this.sizes.values()].reduce((sum, each) => sum + each);
      this.claim(all, all);
    }
  }
}

function batchOf(
  message: Message,
  fields: Field[],
  leaves: Leaf[],
  scratch: Scratch,
  { entries }: Dictionaries,
): Batch {
  const nodes = nodesOf(fields, message);
  const open = (j: number) => {
    const cursor = cursorOf(nodes, leaves[j].path, { message, scratch, dictionaries: entries });
    return (count: number) => within(`${message.place}, column ${describe(leaves[j].name)}`, cursor(count));
  };
  return { rows: message.rows, bytes: message.body.size, open, scratch };
}

/** Going through the metadata first lets the matrix be made once, at its size. */
function* countRows(messages: Messages, most = Infinity): Task<number> {
  let rows = 0;
  while (rows < most) {
    const message = yield* messages.next();
    if (!message) break;
    if (!message.dictionary) rows += message.rows;
  }
  return rows;
}

/** Holds a slice of each column at a time. Of a stream that cannot be read out of order, it holds one batch. */
export function* readArrow(input: Input, origin: Origin, reading: Reading): Task<PlacedFile> {
  const { limit } = reading;
  const hasFooter = (yield* input.peek(arrowMagic.length)).toString('latin1') === arrowMagic;
  const file = hasFooter ? yield* seekable(input, origin, limit) : origin.file;
  const open = () => (file && hasFooter ? fileMessages(file, limit) : streamMessages(file ?? input, limit));
  const totals = file && { rows: yield* countRows(yield* open(), reading.maxRows), bytes: file.size };
  const messages = yield* open();
  const { fields } = messages;
  const leaves = leavesOf(fields);
  const table = new TableAssembler(leaves, reading, totals);
  const used = [...table.choice.numbers, ...table.choice.labels].map((j) => leaves[j]);
  const dictionaries = new Dictionaries(used, new Scratch(limit, file?.size ?? Infinity).holder());
  while (table.wanted > 0) {
    const message = yield* messages.next();
    if (!message) break;
    const scratch = new Scratch(limit, file?.size ?? message.body.size);
    if (!file) scratch.holder()(message.body.size);
    const { dictionary } = message;
    if (dictionary) yield* dictionaries.read(message, dictionary.id, dictionary.isAddition, scratch);
    else yield* table.add(batchOf(message, fields, leaves, scratch, dictionaries));
  }
  return yield* table.finish(
    messages.isOpenEnded ? ['The stream has no mark of its end, so it may have been cut short.'] : [],
  );
}
