// The words for what is wrong in a row of data.
import { describe } from '../../core/errors.js';
import { fault, mention, type Phrase, phrase } from '../fault.js';
import type { ReadOptions } from '../options.js';
import { misspelling } from '../text/cell-kinds.js';
import type { Field } from '../text/field.js';
import type { BodyPlan } from './plan.js';

/** Longer than any name that a person would type into an option. */
const longestKey = 200;

/** Short, and with no digit in it. */
const mayBeMark = /^\D{1,20}$/;
/** A file has no more kinds of gap than this. */
const mostMarks = 6;

/** The options that would make missing cells of these texts, if they may be marks. */
function asMarks(strays: string[], { missing, missingValues = [] }: ReadOptions): Phrase {
  const texts = [...new Set(strays)];
  if (texts.length > mostMarks || !texts.every((text) => mayBeMark.test(text))) return '';
  const also = missing ? '' : phrase` and ${mention('missing', 'drop')}`;
  return phrase`; if it marks a missing value, pass ${mention('missingValues', [...missingValues, ...texts])}${also}`;
}

export class Complaints {
  constructor(private readonly plan: BodyPlan) {}

  /** The advice covers every column that is known to need it. */
  private setAside(j: number, otherwise: Phrase = ''): Phrase {
    const { names, mixed, declared } = this.plan;
    const keyOf = (k: number) => {
      const name = names?.[k];
      const isUsable = name && name.length <= longestKey && names.indexOf(name) === names.lastIndexOf(name);
      return isUsable ? name : k;
    };
    const columns = [...new Set([j, ...mixed])];
    if (this.plan.numeric.every((k) => columns.includes(k))) return ['correct the cell', otherwise];
    const [noun, pronoun] = columns.length > 1 ? ['those columns', 'them'] : ['the column', 'it'];
    const labels = mention('labels', [...declared, ...columns].map(keyOf));
    const words = phrase`or pass ${labels} to keep ${noun} as text or ${mention('exclude', columns.map(keyOf))} to ignore ${pronoun}${otherwise}`;
    return ['correct the cell, ', { topic: 'setAside', words }];
  }

  private asMark(text: string): Phrase {
    return asMarks([text, ...this.plan.strays], this.plan.options);
  }

  ragged(count: string, isFirstRow: boolean, line: number, column: number): RangeError {
    const { roles, names, firstLine, options } = this.plan;
    const cause = `this row has ${count} but ${isFirstRow ? 'the header' : `line ${firstLine}`} has ${roles.length}`;
    const isSingle = (names ?? roles).length < (names ? 2 : 3);
    const single = isSingle ? phrase`, or ${mention('decimal', ',')} for a single column` : '';
    const hint = phrase`; a decimal comma or a comma in text needs quotes${single}`;
    return fault(phrase`${cause}${options.delimiter === ',' ? hint : ''}`, line, column);
  }

  missing(text: string, line: number, column: number): RangeError {
    const name = this.plan.names?.[column - 1];
    const where = name ? ` under ${describe(name)}` : '';
    const cause =
      text.trim() === '' ? `the cell${where} is empty` : `${describe(text)}${where} marks a missing value`;
    const advice = phrase`${mention('missing', 'drop')} leaves out such rows, and ${mention('missing', 'mean')} fills them in`;
    return fault(phrase`${cause}; ${advice}`, line, column);
  }

  emptyRow(line: number): RangeError {
    return fault(
      phrase`every cell of this row is empty; remove it, or pass ${mention('missing', 'drop')}`,
      line,
    );
  }

  endlessGap(most: number, line: number): RangeError {
    return fault(`over ${most} blank lines follow in a single column`, line);
  }

  /** A cell that does not suit its column, for this reason. */
  unsuitable(field: Field, cause: string): RangeError {
    const words = phrase`${describe(field.text())} ${cause}; ${this.setAside(field.column - 1)}`;
    return fault(words, field.line, field.column);
  }

  notANumber(field: Field, digits: string): RangeError {
    const text = field.text();
    const { cause, remedy } = misspelling(digits) ?? { cause: 'is text in a column of numbers' };
    const advice = remedy ?? ['; ', this.setAside(field.column - 1, this.asMark(text))];
    return fault(phrase`${describe(text)} ${cause}${advice}`, field.line, field.column);
  }

  /** A column of numbers whose first is mistyped must not pass for labels. */
  textAboveNumber(text: string, line: number, number: Field): RangeError {
    const cause = `${describe(text)} is text, but line ${number.line} has a number in this column`;
    return fault(
      phrase`${cause}; ${this.setAside(number.column - 1, this.asMark(text))}`,
      line,
      number.column,
    );
  }
}
