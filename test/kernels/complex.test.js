// OpenBLAS's complex kernels are left out of the addon, so a call to one must be stopped at the link.
import { describe, expect, test } from 'vitest';
import { ownsLibraries } from '../support/platform.js';
import { compileAndLink, temporaryOutput } from './linking.js';

describe.skipIf(!ownsLibraries)('an addon', () => {
  const output = temporaryOutput();

  function linkCalling(routines) {
    const source = `extern "C" {
      ${routines.map((name) => `void ${name}();`).join(' ')}
      [[gnu::visibility("default")]] void napi_register_module_v1() { ${routines.join('(); ')}(); }
    }`;
    return compileAndLink(['-shared', '-fPIC', '-x', 'c++', '-', '-x', 'none'], output, source);
  }

  test('links if it calls real routines, even those whose names look complex', () => {
    const { status, stderr } = linkCalling(['dgemm_', 'dgesdd_', 'scopy_', 'cblas_scopy', 'cblas_dgemm']);
    expect(status, stderr).toBe(0);
  });

  test.each([
    ['BLAS', ['zgemm_', 'cgemv_', 'izamax_', 'scnrm2_', 'dzasum_', 'cblas_zdotu_sub'], []],
    ['LAPACK', ['zgeqrf_'], ['zgemm_', 'dznrm2_']],
  ])('does not link if it calls complex %s', (_, called, reached) => {
    const { status, stderr } = linkCalling(called);
    expect(status).toBe(1);
    for (const name of [...called, ...reached]) expect(stderr).toContain(`${name} is a complex routine`);
  });
});
