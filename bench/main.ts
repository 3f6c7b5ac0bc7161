// npm run bench: each driver beside its LAPACK counterpart.
import { compareDrivers, heading } from './drivers.js';
import { values, withSpectrum } from './gallery.js';
import { describeMachine, table } from './timing.js';

console.log(describeMachine());
for (const [rows, cols] of [
  [2000, 2000],
  [50_000, 200],
]) {
  const A = withSpectrum(
    rows,
    cols,
    values(cols, (i) => 1 / i),
  );
  console.log(`\n${rows} × ${cols}, σᵢ = 1/i\n\n${table([heading, ...compareDrivers(A, 5)])}`);
}
