// Makes a matrix and its labels of the rows that have been read: all at once, or a block at a time.
import { newArray } from '../../core/arrays.js';
import { describe } from '../../core/errors.js';
import { type Matrix, view } from '../../core/matrix.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { checkDimensions, fault, mention, phrase, plural } from '../fault.js';
import type { BlockSink, DenseFile, LabelColumn, PlacedFile } from '../matrix-file.js';
import { type BodyPlan, type BodyReader, role } from './body.js';
import type { TextStore } from './text-store.js';

const total = /^((grand )?totals?|sum|summe|gesamt|somme|totale|totaal|suma|итого|合計|合计):?$/i;

/** A spreadsheet's last row may add up the others. As data it would swamp any analysis. */
class Totals {
  /** Of the first columns, which are enough to tell. */
  private readonly sums = new Float64Array(16);
  private count = 0;

  /** Adds up the first `rows` rows of a block. */
  *add({ data, cols }: Matrix, rows: number): Task {
    for (let j = 0; j < Math.min(cols, this.sums.length); j++)
      yield* inSlices(rows, (start, end) => {
        for (let i = start; i < end; i++) this.sums[j] += data[i * cols + j] || 0;
      });
    this.count += rows;
  }

  /** Refuses a last row of the last block that is called a total and, in one column at least, is one. */
  *reject(last: Matrix, labels: LabelColumn[], line: number): Task {
    const row = last.rows - 1;
    const label = labels.find(({ values }) => total.test(values[row].trim()));
    if (!label) return;
    yield* this.add(last, row);
    // The cells may have been rounded for display.
    const matches = (sum: number, j: number) =>
      j < last.cols && Math.abs(sum - last.get(row, j)) < 0.01 * Math.abs(sum);
    if (this.count < 2 || !this.sums.some(matches)) return;
    const keep = mention('labels', [label.name ?? label.column]);
    const cause = `the row ${describe(label.values[row])} adds up those above it`;
    throw fault(phrase`${cause}; remove it, or pass ${keep} to keep it as data`, line);
  }
}

export class Assembler {
  private readonly totals = new Totals();
  /** Once blocks have gone to a sink: their fields, and how many rows decided those. */
  private fixed?: { fields: Int32Array; rows: number };

  constructor(
    private readonly plan: BodyPlan,
    private readonly body: BodyReader,
    private readonly store: TextStore,
  ) {}

  /** The fields that make the matrix. A column that has no name and nothing in it is no column. */
  private *numberFields(isComplete: boolean): Task<Int32Array> {
    const [{ roles, names, optional, order }, { body }] = [this.plan, this];
    if (order) return Int32Array.from(order);
    const fields = new Int32Array(roles.length);
    let count = 0;
    yield* inSlices(roles.length, (start, end) => {
      for (let j = start; j < end; j++) {
        if (roles[j] === role.number) fields[count++] = j;
        else if (isComplete && roles[j] === role.open && !optional[j] && this.isPresent(j, names?.[j])) {
          body.rejectMissingStart(j);
          if (body.slots[j]) fields[count++] = j;
        }
      }
    });
    if (count > 0) return fields.subarray(0, count);
    const delimiter = JSON.stringify(this.plan.delimiter);
    throw fault(
      phrase`no column holds numbers when ${delimiter} parts the fields; if another does, pass it as ${mention('delimiter')}`,
    );
  }

  private isPresent(j: number, name: string | undefined): boolean {
    return !!(name || this.body.texts.get(j)?.some(Boolean));
  }

  private *assemble(rows: number, fields: Int32Array): Task<DenseFile> {
    const [{ roles, names }, { body }] = [this.plan, this];
    checkDimensions(rows, fields.length);
    const [target, texts] = [new Int32Array(roles.length), [] as number[]];
    const columnNames = new Array<string>(names ? fields.length : 0);
    yield* inSlices(target.length, (start, end) => target.fill(-1, start, end));
    yield* inSlices(fields.length, (start, end) => {
      for (let k = start; k < end; k++) {
        target[fields[k]] = k;
        if (names) columnNames[k] = names[fields[k]];
      }
    });
    let slots = 0;
    yield* inSlices(roles.length, (start, end) => {
      for (let j = start; j < end; j++) {
        if ((roles[j] === role.text || roles[j] === role.label) && this.isPresent(j, names?.[j]))
          texts.push(j);
        if (body.slots[j]) target[slots++] = target[j];
      }
    });
    const [numbers, cells] = body.take(rows, slots, texts);
    numbers.requireRoom();
    const data = newArray('float64', rows, fields.length);
    yield* numbers.moveTo(data, target.subarray(0, slots), fields.length);
    const labels = texts.map((column, k): LabelColumn => {
      const [name, values] = [names?.[column], cells[k]];
      return name ? { column, name, values } : { column, values };
    });
    const table: DenseFile = {
      matrix: view(data, rows, fields.length, 'row'),
      placing: { places: fields, width: this.plan.width },
    };
    if (names) table.columnNames = columnNames;
    if (labels[0]?.column === 0) table.rowNames = labels[0].values;
    if (labels.length > 0) table.labels = labels;
    return table;
  }

  /** The fields of the earlier blocks, which a column that was empty in them cannot join. */
  private *fieldsNow(isComplete: boolean): Task<Int32Array> {
    const [fields, { fixed }] = [yield* this.numberFields(isComplete), this];
    if (!fixed || fields.length === fixed.fields.length) return fields;
    const late = fields.find((j, k) => j !== fixed.fields[k]) as number;
    throw fault(
      phrase`column ${describe(this.plan.names?.[late] || late)} has no value in the first ${plural(fixed.rows, 'row')}, and the file is too large to hold; list it in ${mention('columns')} or in ${mention('exclude')}`,
    );
  }

  /** Hands over the rows held, if they are too many. The last stays, since it may prove to be a total. */
  *spill(sink: BlockSink): Task {
    const { body, store } = this;
    const [rows, bytes] = [body.rows - body.taken - 1, 8 * body.numbersHeld + store.burden];
    if (rows <= 0) return;
    const cols = Math.floor(body.numbersHeld / (rows + 1));
    if (this.fixed ? bytes < 8 * tuning.blockEntries : !sink.isTooLarge({ rows, cols, bytes })) return;
    const fields = yield* this.fieldsNow(false);
    this.fixed ??= { fields, rows };
    const block = yield* this.assemble(rows, fields);
    store.release();
    yield* this.totals.add(block.matrix, rows);
    yield* sink.take(block);
  }

  *finish(sink?: BlockSink): Task<PlacedFile> {
    const { body, plan } = this;
    const table = yield* this.assemble(body.rows - body.taken, yield* this.fieldsNow(true));
    const undeclared = table.labels?.filter(({ column }) => !plan.declared.has(column));
    yield* this.totals.reject(table.matrix, undeclared ?? [], body.lastLine);
    if (!sink || !this.fixed) return table;
    yield* sink.take(table);
    return { ...(yield* this.assemble(0, this.fixed.fields)), streamed: true };
  }
}
