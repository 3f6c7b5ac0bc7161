// The addon's two aids to reading a file, which Node's own modules lack.
import { addon } from './addon.js';

export const readAhead = addon.readAhead;
export const readSpacedLines = addon.readLines;
