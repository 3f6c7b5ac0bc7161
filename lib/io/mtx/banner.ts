// The first line of a Matrix Market file, which says what kind of matrix follows.
import { describe } from '../../core/errors.js';
import { fault } from '../fault.js';

export const mtxBanner = /^(\s*)%%?MatrixMarket\b([^\r\n]*)/i;

export interface MtxKind {
  coordinate: boolean;
  pattern: boolean;
  /** The factor between A[j, i] and a stored A[i, j]: 1, −1, or 0 where all entries are stored. */
  mirror: number;
}

export function parseBanner(opening: string): MtxKind {
  const match = mtxBanner.exec(opening);
  if (!match) throw fault('a Matrix Market file must start with a %%MatrixMarket line', 1);
  const line = match[1].split(/\r\n?|\n/).length;
  const rest = Buffer.from(match[2], 'latin1').toString();
  // SciPy has a word of its own for unsigned integers.
  const words = rest.trim().toLowerCase().replace('unsigned-integer', 'integer').split(/\s+/);
  const refused = words.filter((word) => word === 'complex' || word === 'hermitian');
  if (refused.length > 0) throw fault(`this matrix is ${refused.join(' ')}; only real ones are read`, line);

  const word = (index: number, name: string, choices: string[]) => {
    if (choices.includes(words[index])) return words[index];
    const found = words[index] ? describe(words[index]) : 'nothing';
    throw fault(`the banner's ${name} must be ${choices.join(' or ')}; found ${found}`, line);
  };
  word(0, 'object', ['matrix']);
  const coordinate = word(1, 'format', ['coordinate', 'array']) === 'coordinate';
  const pattern =
    word(2, 'field', ['real', 'double', 'integer', ...(coordinate ? ['pattern'] : [])]) === 'pattern';
  const symmetry = word(3, 'symmetry', ['general', 'symmetric', 'skew-symmetric']);
  if (words.length > 4) throw fault(`the banner has an extra word, ${describe(words[4])}`, line);
  return { coordinate, pattern, mirror: symmetry === 'general' ? 0 : symmetry === 'symmetric' ? 1 : -1 };
}
