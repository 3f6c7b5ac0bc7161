// Makes a matrix and its labels of the rows that have been read: all at once, or a block at a time.
import { describe } from '../../core/errors.js';
import { view } from '../../core/matrix.js';
import { forEachColumn, giveWay, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { checkDimensions, fault, mention, phrase, plural } from '../fault.js';
import type { BlockSink, DenseFile, LabelColumn, PlacedFile } from '../matrix-file.js';
import type { BodyReader } from './body.js';
import { LastRows, mostSummaries, rejectRepeatedHeader } from './guess/last-rows.js';
import { type BodyPlan, role } from './plan.js';
import type { TextStore } from './text-store.js';

/** A note names no more columns than this. */
const mostNamed = 8;
/** Taking this many columns of text takes about a millisecond. */
const columnsInTurn = 2 ** 10;

function shorten(table: DenseFile, rows: number): void {
  const { data, rows: before, cols } = table.matrix;
  if (rows < before) table.matrix = view(data.subarray(0, rows * cols), rows, cols, 'row');
  for (const { values } of table.labels ?? []) values.length = rows;
}

export class Assembler {
  private readonly plan: BodyPlan;
  private readonly lastRows: LastRows;
  /** Once blocks have gone to a sink: their fields, and how many rows decided those. */
  private fixed?: { fields: Int32Array; rows: number };
  private readonly notes: string[] = [];

  constructor(
    private readonly body: BodyReader,
    private readonly store: TextStore,
  ) {
    this.plan = body.plan;
    this.lastRows = new LastRows(body.plan);
  }

  /** A column that has no name and nothing in it is no column. */
  private isPresent(j: number): boolean {
    return !!(this.plan.names?.[j] || this.body.texts.get(j)?.hasText);
  }

  /** The fields that hold numbers, and with `withEmpty` those that have nothing but missing cells. */
  private *numberFields(withEmpty: boolean): Task<Int32Array> {
    const { roles, slots } = this.plan;
    const fields = new Int32Array(roles.length);
    const empty: number[] = [];
    let count = 0;
    yield* forEachColumn(roles.length, (j) => {
      if (roles[j] !== role.open) {
        if (slots[j] && roles[j] <= role.vector) fields[count++] = j;
      } else if (withEmpty && this.isPresent(j)) {
        this.body.rejectMissingStart(j);
        if (slots[j]) fields[count++] = j;
      } else if (empty.length <= mostNamed && this.isPresent(j)) empty.push(j);
    });
    const names = empty.slice(0, mostNamed).map((j) => describe(this.plan.names?.[j] || j));
    this.notes.length = 0;
    if (empty.length > 0) {
      const which = empty.length === 1 ? 'the column' : 'the columns';
      this.notes.push(
        `Left out ${which} with no values: ${names.join(', ')}${empty.length > mostNamed ? ' and more' : ''}.`,
      );
    }
    return fields.subarray(0, count);
  }

  /** The fields that make the matrix. Those of the earlier blocks cannot be joined by one that was empty in them. */
  private *chosenFields(isComplete: boolean): Task<Int32Array> {
    const { order, roles, names, options } = this.plan;
    for (const j of order ?? []) if (roles[j] === role.open) this.body.rejectMissingStart(j);
    if (order) return Int32Array.from(order);
    // An empty column is left out, unless its gaps are wanted or one row is all that shows it.
    const wantsGaps = options.missing === 'keep' || !!options.mean || this.body.rows === 1;
    let fields = yield* this.numberFields(isComplete && wantsGaps);
    if (fields.length === 0 && isComplete) fields = yield* this.numberFields(true);
    if (fields.length === 0)
      throw fault(
        phrase`no column holds numbers when ${JSON.stringify(options.delimiter)} parts the fields; if another does, pass it as ${mention('delimiter')}`,
      );
    const { fixed } = this;
    if (!fixed || fields.length === fixed.fields.length) return fields;
    const late = fields.find((j, k) => j !== fixed.fields[k]) as number;
    throw fault(
      phrase`column ${describe(names?.[late] || late)} has no value in the first ${plural(fixed.rows, 'row')}, and the file is too large to hold; list it in ${mention('columns')} or in ${mention('exclude')}`,
    );
  }

  /** For each column of the matrix, its field and its name. For each number of a row that is held, its column or −1. */
  private *arrange(
    fields: Int32Array,
  ): Task<{ places: Int32Array; columnNames: string[]; targets: Int32Array }> {
    const { roles, slots, lengths, names } = this.plan;
    const widthOf = (j: number) => (roles[j] === role.vector ? (lengths.get(j) as number) : slots[j]);
    let cols = 0;
    // From 1, so that a field which is left out needs no mark.
    const firsts = new Int32Array(roles.length);
    yield* forEachColumn(fields.length, (k) => {
      firsts[fields[k]] = cols + 1;
      cols += widthOf(fields[k]);
    });
    const places = new Int32Array(cols);
    const columnNames = new Array<string>(names ? cols : 0);
    const targets = new Int32Array(this.body.rowLength);
    let held = 0;
    yield* forEachColumn(roles.length, (j) => {
      for (let k = 0; k < widthOf(j); k++) {
        const column = firsts[j] > 0 ? firsts[j] - 1 + k : -1;
        targets[held++] = column;
        if (column < 0) continue;
        places[column] = j;
        if (names)
          columnNames[column] = roles[j] === role.vector ? this.store.keep(`${names[j]}[${k}]`) : names[j];
      }
    });
    return { places, columnNames, targets };
  }

  private *takeLabels(rows: number): Task<LabelColumn[]> {
    const { roles, names } = this.plan;
    const labels: LabelColumn[] = [];
    const isLabel = (j: number) => (roles[j] === role.text || roles[j] === role.label) && this.isPresent(j);
    const columns: number[] = [];
    yield* forEachColumn(roles.length, (j) => {
      if (this.body.texts.has(j) || isLabel(j)) columns.push(j);
    });
    for (const [k, column] of columns.entries()) {
      const isKept = isLabel(column);
      const values = yield* this.body.textsOf(column).take(rows);
      const name = names?.[column];
      if (isKept) labels.push(name ? { column, name, values } : { column, values });
      if ((k + 1) % columnsInTurn === 0) yield* giveWay();
    }
    return labels;
  }

  private *assemble(rows: number, fields: Int32Array): Task<DenseFile> {
    const { places, columnNames, targets } = yield* this.arrange(fields);
    checkDimensions(rows, places.length);
    const matrix = yield* this.body.takeNumbersOf(rows).toMatrix(rows, places.length, targets);
    const labels = yield* this.takeLabels(rows);
    this.body.taken += rows;
    const table: DenseFile = { matrix, placing: { places, width: this.plan.width } };
    if (this.plan.names) table.columnNames = columnNames;
    if (labels[0]?.column === 0) table.rowNames = labels[0].values;
    if (labels.length > 0) table.labels = labels;
    if (this.plan.options.skipFooter !== 0) yield* rejectRepeatedHeader(table, this.body.taken - rows);
    return table;
  }

  /** Hands over the rows held, if they are too many. The last few stay, since they may prove to be totals. */
  *spill(sink: BlockSink): Task {
    const { body, store } = this;
    const rows = body.rows - body.taken - mostSummaries;
    const bytes = body.numbers.entryBytes * body.numbers.length + store.burden;
    if (rows <= 0) return;
    if (
      this.fixed ? bytes < 8 * tuning.blockEntries : !sink.isTooLarge({ rows, cols: body.rowLength, bytes })
    )
      return;
    const fields = yield* this.chosenFields(false);
    this.fixed ??= { fields, rows };
    const block = yield* this.assemble(rows, fields);
    store.release();
    yield* this.lastRows.add(block, 0, rows);
    yield* sink.take(block);
  }

  *finish(sink?: BlockSink): Task<PlacedFile> {
    const { body } = this;
    const table = yield* this.assemble(body.rows - body.taken, yield* this.chosenFields(true));
    const { rows, notes: below } = yield* this.lastRows.findIn(table, body.lastLine, body.rowsWanted === 0);
    shorten(table, rows);
    const notes = [...this.plan.notes, ...body.values.notes, ...this.notes, ...below];
    if (!sink || !this.fixed) return { notes, ...table };
    if (rows > 0) yield* sink.take(table);
    return { ...(yield* this.assemble(0, this.fixed.fields)), notes, streamed: true };
  }
}
