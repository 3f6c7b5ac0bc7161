// The greatest common divisor of two polynomials with inexact coefficients: figure 2 of Li and Zeng,
// "A rank-revealing method and its applications". Coefficients run from the highest power down.
//
//   node examples/polynomial-gcd.js 1,-6,11,-6 1,1,-10,8
import { pathToFileURL } from 'node:url';
import { lstsq, Matrix, rankTracker } from 'rankwise';

/** @param {ArrayLike<number>} p @param {number} by @param {number} length */
const shifted = (p, by, length) => Array.from({ length }, (_, i) => p[i - by] ?? 0);

/** @param {number[]} p */
function normalised(p) {
  const norm = Math.hypot(...p);
  return p.map((c) => c / norm);
}

/**
 * The monic u with p = uv and q = uw. Then pw − qv = 0, so (w, −v) is a null vector of a Sylvester matrix of
 * shifted copies of p and q. It grows by a row and two columns until the first such vector appears.
 *
 * @param {number[]} first @param {number[]} second neither with a leading zero
 * @param {number} rcond about the relative error that the coefficients may have
 * @returns {number[]}
 */
export function polynomialGcd(first, second, rcond = 1e-10) {
  const [p, q] = [first, second].map(normalised).sort((a, b) => b.length - a.length);
  const tracker = rankTracker(Matrix.wrap([], p.length, 0), { rcond });
  /** @type {number[]} the columns that hold q, and so multiply v */
  const ofQ = [];
  const addQ = () => {
    tracker.addColumn(shifted(q, ofQ.length, tracker.rows));
    ofQ.push(tracker.cols - 1);
  };
  while (ofQ.length < p.length - q.length) addQ();

  for (let shift = 0, degree = q.length - 1; degree > 0; shift++, degree--) {
    if (shift > 0) tracker.addRow(new Float64Array(tracker.cols));
    tracker.addColumn(shifted(p, shift, tracker.rows));
    addQ();
    if (tracker.rank === tracker.cols) continue;

    const W = tracker.nullSpace();
    const v = ofQ.map((column) => W.get(column, 0));
    const timesV = Matrix.from(Array.from({ length: degree + 1 }, (_, j) => shifted(v, j, p.length))).T;
    const u = lstsq(timesV, p).x;
    return Array.from(u, (c) => c / u[0]);
  }
  return [1];
}

if (process.argv[1] && import.meta.url === pathToFileURL(process.argv[1]).href) {
  const given = process.argv.slice(2).map((list) => list.split(',').map(Number));
  if (given.length === 2 && given.every((p) => p[0] !== 0 && p.every(Number.isFinite)))
    console.log(polynomialGcd(given[0], given[1]).join(','));
  else {
    console.error(
      'usage: node examples/polynomial-gcd.js P Q, each a list such as 1,-3,2 with no leading zero',
    );
    process.exitCode = 1;
  }
}
