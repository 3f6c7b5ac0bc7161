// The six drivers on each SIMD path, beside LAPACK on OpenBLAS's kernel for that path.
import { info, matmul } from '#lib/index.js';
import { addon } from '#lib/kernels/addon.js';
import { replaceOutdatedKernel } from '#lib/kernels/blas-kernel.js';
import { compareDrivers } from './drivers.js';
import { values, withSpectrum } from './gallery.js';
import { formatTime, median, table, timeOnce } from './timing.js';

export function compareKernels(): string {
  const A = withSpectrum(
    3000,
    1000,
    values(1000, (i) => 1 / i),
  );
  const widest = info().simd;
  const columns: string[][] = [];
  let names: string[] = [];
  for (const path of ['portable', 'avx2', 'avx512'] as const) {
    if (!addon.setSimd(path) || !addon.fitBlas()) continue;
    const rows = [...compareDrivers(A, 5)];
    names = rows.map(([driver, , , routine]) => `${driver}, against ${routine}`);
    columns.push([`${path}, ${info().blasKernel}`, ...rows.map((row) => `${row[1]}, ${row[6]}`)]);
  }
  if (columns.length === 0) return "OpenBLAS's kernel cannot be chosen here.";

  // The state that OpenBLAS starts in on an AVX2 CPU that it does not know.
  const product = () => {
    const times = Array.from({ length: 5 }, () => timeOnce(() => matmul(A.T, A)).milliseconds);
    return `${formatTime(median(times))} on ${info().blasKernel}`;
  };
  addon.setSimd('portable');
  addon.fitBlas();
  addon.setSimd('avx2');
  const before = product();
  replaceOutdatedKernel(addon, process.env.OPENBLAS_CORETYPE);
  const after = product();
  addon.setSimd(widest);
  addon.fitBlas();

  const rows = ['Path and kernel', ...names].map((name, i) => [name, ...columns.map((column) => column[i])]);
  return `${table(rows)}\n\nAᵀA took ${before}, which OpenBLAS picks for a CPU that it does not know, and ${after}, which rankwise then put in its place.`;
}
