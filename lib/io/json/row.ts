// One row of JSON: a record, a list or a bare value.
import { describe, tooLarge } from '../../core/errors.js';
import { type Cell, type JsonScanner, marks } from './scanner.js';

/** A record is its members by name. Any other row is its cells in order. */
export type Row =
  { form: 'record'; members: Map<string, Cell> } | { form: 'list' | 'bare value'; cells: Cell[] };

/** Each column, unlike each entry of a vector, costs some objects in every batch. */
export const mostColumns = 2 ** 16;
/** A name is repeated in those of all the members within it. */
const longestName = 2 ** 10;

/** Refuses a name that is there already, and a record that grows too large. */
export function addMember(scanner: JsonScanner, name: string, cell: Cell, members: Map<string, Cell>): void {
  if (name.length > longestName) throw scanner.fault(`a name may have ${longestName} characters`);
  if (members.has(name)) throw scanner.fault(`the record has ${describe(name)} twice`);
  if (members.size === mostColumns)
    throw tooLarge(`line ${scanner.line}: a record may have ${mostColumns} members`);
  members.set(name, cell);
}

/** Adds the value that starts here to `members`. Those of an object within it get names such as meta.id. */
export function readMember(
  scanner: JsonScanner,
  name: string,
  members: Map<string, Cell>,
): Map<string, Cell> {
  if (scanner.peek() === marks.object)
    scanner.members((inner) => readMember(scanner, `${name}.${inner}`, members));
  else addMember(scanner, name, scanner.cell(), members);
  return members;
}

/** The row that starts here. */
export function readRow(scanner: JsonScanner): Row {
  const first = scanner.peek();
  if (first === marks.array) return { form: 'list', cells: scanner.cells() };
  if (first !== marks.object) return { form: 'bare value', cells: [scanner.cell()] };
  const members = new Map<string, Cell>();
  scanner.members((name) => readMember(scanner, name, members));
  return { form: 'record', members };
}
