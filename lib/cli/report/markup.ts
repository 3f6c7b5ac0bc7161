// HTML in which every interpolated string is text.
import { printable } from '../../core/text.js';

export class Markup {
  constructor(readonly source: string) {}
}

type Part = Markup | string | number | false | undefined | Part[];

function spell(part: Part): string {
  if (part instanceof Markup) return part.source;
  if (Array.isArray(part)) return part.map(spell).join('');
  // Numbers are coordinates, for which a tenth of a pixel will do.
  if (typeof part === 'number') return String(Math.round(10 * part) / 10);
  return printable(part || '').replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function html(pieces: TemplateStringsArray, ...parts: Part[]): Markup {
  return new Markup(pieces.map((piece, k) => piece + spell(parts[k])).join(''));
}
