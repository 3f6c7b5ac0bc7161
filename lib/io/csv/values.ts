// The number that a cell stands for, when it is more than plain digits.
import { fault, mention, phrase } from '../fault.js';
import { entriesOf, statusFlag } from '../text/cell-kinds.js';
import type { Field } from '../text/field.js';
import { parseText } from '../text/numbers.js';
import type { Complaints } from './complaints.js';
import { partsOf } from './notation.js';
import { type BodyPlan, role } from './plan.js';

export class CellValues {
  /** Whether every number that `Notation.quickly` reads in a column of numbers stands as it is. */
  readonly takesAnyNumber: boolean;
  /** What has been assumed so far, in sentences. */
  readonly notes = new Set<string>();
  private readonly currencies = new Map<number, string>();

  constructor(
    private readonly plan: BodyPlan,
    private readonly complaints: Complaints,
  ) {
    this.takesAnyNumber = plan.marks.numbers.length === 0 && plan.dtype === 'float64';
  }

  /** In a column of numbers or of percentages. */
  number(field: Field): number {
    const { notation, marks, roles } = this.plan;
    const plain = roles[field.column - 1] === role.number ? notation.quickly(field) : undefined;
    if (plain !== undefined) return this.takesAnyNumber ? plain : this.checked(plain, field);
    const text = field.text();
    if (marks.has(text)) return this.gap(text, field);
    const { digits, symbol } = partsOf(text);
    const value = notation.parse(digits, symbol);
    if (value === undefined) throw this.complaints.notANumber(field, digits);
    if (statusFlag.test(text)) this.notes.add('Dropped the letters that flag some numbers, as in "25 p".');
    if (marks.numbers.includes(value)) return this.gap(text, field);
    this.admitSymbol(symbol, value, field);
    return this.checked(value, field);
  }

  vector(field: Field, length: number): number[] {
    const text = field.text();
    if (this.plan.marks.has(text)) return Array(length).fill(this.gap(text, field));
    const entries = entriesOf(text)?.map(parseText);
    if (!entries || entries.includes(undefined))
      throw this.complaints.unsuitable(field, 'is not a vector of numbers');
    if (entries.length !== length)
      throw this.complaints.unsuitable(
        field,
        `has ${entries.length} entries, but the first vector has ${length}`,
      );
    return entries.map((entry) => this.checked(entry as number, field));
  }

  private gap(text: string, { line, column }: Field): number {
    if (!this.plan.options.missing) throw this.complaints.missing(text, line, column);
    return Number.NaN;
  }

  private checked(value: number, field: Field): number {
    const { marks, dtype } = this.plan;
    if (marks.numbers.includes(value)) return this.gap(field.text(), field);
    if (dtype === 'float64' || Number.isFinite(Math.fround(value)) || !Number.isFinite(value)) return value;
    const advice = phrase`pass ${mention('dtype', 'float64')}`;
    throw fault(phrase`${value} is beyond the range of float32; ${advice}`, field.line, field.column);
  }

  /** A column has one unit. Accounts often give the currency on the first row alone, and zero is zero in any. */
  private admitSymbol(symbol: string | undefined, value: number, field: Field): void {
    const j = field.column - 1;
    if (value && (symbol === '%') !== (this.plan.roles[j] === role.percent))
      throw this.complaints.unsuitable(field, 'is in a column that mixes percentages and other numbers');
    if (symbol === '%') this.notes.add('Read percentages as fractions, so that 12.5% is 0.125.');
    else if (symbol) {
      const currency = this.currencies.get(j) ?? symbol;
      if (currency !== symbol)
        throw this.complaints.unsuitable(field, `is in a column of prices in ${currency}`);
      this.currencies.set(j, symbol);
      this.notes.add('Dropped the currency signs from prices.');
    }
  }
}
