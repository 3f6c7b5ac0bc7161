import { maxDimension } from '../core/checks.js';
import { tooLarge } from '../core/errors.js';

export function checkDimensions(rows: number, cols: number): void {
  if (Math.max(rows, cols) <= maxDimension) return;
  throw tooLarge(`a ${rows} × ${cols} matrix has more than the ${maxDimension} rows or columns allowed`);
}
