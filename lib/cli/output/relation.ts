import { counted, figure, shortened } from '../../core/text.js';
import type { Dependency } from '../../rank/dependencies.js';

/** The names of the columns of a model, which an intercept leads. */
export const withIntercept = (names: string[], intercept: boolean): string[] =>
  intercept ? ['(intercept)', ...names] : names;

/** As an equation, such as "total = net + 0.2·gross". With `intercept`, column 0 is all ones. */
function relation(
  { column, terms, omitted, approximate }: Dependency,
  names: string[],
  intercept: boolean,
): string {
  const shown = terms.slice(0, 12);
  const parts = shown.map(({ column, coefficient }, k) => {
    const sign = k === 0 ? (coefficient < 0 ? '-' : '') : coefficient < 0 ? ' - ' : ' + ';
    const size = figure(Math.abs(coefficient));
    if (intercept && column === 0) return sign + size;
    return `${sign}${size === '1' ? '' : `${size}·`}${shortened(names[column])}`;
  });
  const rest = terms.length + omitted - shown.length;
  return `${shortened(names[column])} ${approximate ? '≈' : '='} ${parts.join('') || '0'}${rest > 0 ? ` + ${counted(rest, 'more term')}` : ''}`;
}

export function relations(dependent: Dependency[], names: string[], intercept: boolean, most = 20): string[] {
  const lines = dependent.slice(0, most).map((dependency) => `  ${relation(dependency, names, intercept)}`);
  return dependent.length > most
    ? [...lines, `  … and ${counted(dependent.length - most, 'more column')}`]
    : lines;
}
