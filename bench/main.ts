// npm run bench [-- SECTION [PATTERN]] [--write]
// The sections are peers, small, choices and footprint. A pattern picks jobs by name.
// --write puts the figures of whole sections into docs/performance.md.
import { readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { chart } from './chart.js';
import { compareChoices } from './choices.js';
import { comparePeers } from './compare.js';
import { measureFootprint } from './footprint.js';
import { jobs } from './jobs.js';
import { compareSmall } from './small.js';
import { describeMachine } from './timing.js';

const { values, positionals } = parseArgs({
  options: { write: { type: 'boolean' } },
  allowPositionals: true,
});
const [only, pattern] = positionals;
const filter = new RegExp(pattern ?? '');
const machine = `${cpus()[0].model}, Node ${process.versions.node}. ${describeMachine().replace('\n', '. ')}.`;

const sections: Record<string, () => string | Promise<string>> = {
  async peers() {
    const { text, comparisons } = await comparePeers(jobs.filter(({ name }) => filter.test(name)));
    if (values.write) writeFileSync('docs/performance.svg', chart(comparisons));
    return `${machine}\n${text}`;
  },
  small: compareSmall,
  choices: () => compareChoices(filter),
  footprint: measureFootprint,
};

if ((only && !(only in sections)) || (pattern && values.write)) {
  console.error(`usage: npm run bench [-- ${Object.keys(sections).join(' | ')} [PATTERN | --write]]`);
  process.exit(1);
}
console.log(machine);
for (const name of only ? [only] : Object.keys(sections)) {
  const text = await sections[name]();
  console.log(`\n## ${name}\n\n${text}`);
  if (!values.write) continue;
  const [page, marks] = ['docs/performance.md', [`<!-- ${name} -->`, `<!-- /${name} -->`]];
  writeFileSync(
    page,
    readFileSync(page, 'utf8').replace(new RegExp(marks.join('.*'), 's'), () =>
      marks.join(`\n\n${text}\n\n`),
    ),
  );
}
