// `npm run figures` draws the pictures of the manual again.
import { writeFileSync } from 'node:fs';
import { figures } from './figures.js';

for (const [name, draw] of Object.entries(figures)) writeFileSync(`docs/images/${name}.svg`, draw());
