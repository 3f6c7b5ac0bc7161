// node files-child.js READER FILE: reads a CSV file, and prints the cost.
import { readMatrix, readMatrixAsync } from 'rankwise';

const [reader, path] = process.argv.slice(2);
const [before, start] = [process.memoryUsage.rss(), performance.now()];
const { data } = (reader === 'readMatrix' ? readMatrix(path) : await readMatrixAsync(path)).matrix;
const milliseconds = performance.now() - start;
const bytes = 1024 * process.resourceUsage().maxRSS - before;
let sum = 0;
for (const value of data) sum += value;
console.log(JSON.stringify({ milliseconds, bytes, entries: data.length, sum }));
