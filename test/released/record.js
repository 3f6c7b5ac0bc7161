// node test/released/record.js COMMIT, on a built checkout of a release: writes the fixtures that later ones must honour.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { Matrix, pca, StreamingLstsq, StreamingPCA, StreamingQR } from 'rankwise';
import { command, fixtureRow, publicNames, valuesIn } from './survey.js';

const folder = `test/released/${process.argv[2]}`;
mkdirSync(folder);
const rows = (count) => Array.from({ length: count }, (_, i) => fixtureRow(10 + i));
const single = (count) => Matrix.wrap(Float32Array.from(rows(count).flat()), count, 5);

const models = {
  plain: pca(rows(30)),
  whitened: pca(rows(30), { components: 3, scale: true, whiten: true }),
  uncentred: pca(rows(30), { components: 2, center: false }),
  float32: pca(single(30), { components: 2 }),
};
for (const [name, model] of Object.entries(models))
  writeFileSync(`${folder}/pca-${name}.json`, JSON.stringify(model));
writeFileSync(`${folder}/rows.csv`, ['p,q,r,s,t', ...rows(30)].join('\n'));
command('pca', `${folder}/rows.csv`, '--components', '2', '--save', `${folder}/pca-command.json`);
rmSync(`${folder}/rows.csv`);

// A checkpoint holds the rows themselves while they are fewer than the columns, and a triangle after that.
for (const Stream of [StreamingQR, StreamingLstsq, StreamingPCA])
  for (const [name, block] of Object.entries({ rows: rows(3), triangle: rows(30), float32: single(30) })) {
    const stream = new Stream({ cols: 5 });
    const b = Array.from({ length: block.rows ?? block.length }, (_, i) => Math.sqrt(i));
    stream.push(block, Stream === StreamingLstsq ? b : undefined);
    writeFileSync(`${folder}/${Stream.name}-${name}.bin`, stream.toBytes());
  }

const values = readdirSync(folder).map((file) => [file, valuesIn(`${folder}/${file}`, fixtureRow)]);
const expected = { names: publicNames(), values: Object.fromEntries(values) };
writeFileSync(`${folder}/expected.json`, JSON.stringify(expected));
