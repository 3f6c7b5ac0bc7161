// On a CPU that it does not know, OpenBLAS falls back to a kernel from before AVX, several times slower.

interface Blas {
  describe(): { blasKernel: string; simd: string };
  fitBlas(): boolean;
}

const outdated = ['Katmai', 'Prescott', 'Barcelona', 'Unknown'];

/** Picks a kernel by the CPU's features instead, or else warns. The user's own choice stands. */
export function replaceOutdatedKernel(blas: Blas, usersChoice: string | undefined): void {
  const isOutdated = () => outdated.includes(blas.describe().blasKernel);
  const { blasKernel, simd } = blas.describe();
  if (usersChoice || simd === 'portable' || !isOutdated() || (blas.fitBlas() && !isOutdated())) return;
  const remedy = `OPENBLAS_CORETYPE=${simd === 'avx512' ? 'SkylakeX' : 'Haswell'}`;
  process.emitWarning(
    `OpenBLAS does not know this CPU, and runs its slow ${blasKernel} kernel. Start Node with ${remedy}.`,
    { code: 'RANKWISE_SLOW_KERNEL' },
  );
}
