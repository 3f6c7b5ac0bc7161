"""BQRRP on the peer's own LAPACK, since conda-forge has no RandLAPACK.

Melnichenko et al., "Anatomy of High-Performance Column-Pivoted QR Decomposition". The pivots come from an LU of the sketch,
the panels go to geqrt and the updates to gemqrt. All but a few milliseconds are spent in those routines.
"""
import ctypes
import sys

import numpy as np
from scipy.linalg import blas, lapack

library = ctypes.CDLL(f"{sys.prefix}/lib/liblapack.so.3")


def in_place(name, *arguments):
    """SciPy's wrappers would copy a block of a larger matrix."""

    def address(value):
        if isinstance(value, np.ndarray):
            return ctypes.c_void_p(value.ctypes.data)
        return value if isinstance(value, bytes) else ctypes.byref(ctypes.c_int(value))

    info = ctypes.c_int()
    getattr(library, name)(*map(address, arguments), ctypes.byref(info), 1, 1)
    assert info.value == 0


def bqrrp(A, block):
    """Overwrites a square, column-major A, and returns it with its permutation."""
    n = len(A)
    perm = np.arange(n)
    sketch = (A.T @ np.random.default_rng(0).standard_normal((n, block))).T
    T, work = np.empty((block, block), order="F"), np.empty(block * n)
    for j in range(0, n, block):
        b, left = min(block, n - j), n - j
        order = np.arange(left)
        for i, other in enumerate(lapack.dgetrf(sketch.T)[1]):
            order[i], order[other] = order[other], order[i]
        moved = np.flatnonzero(order != np.arange(left))
        for M in A[:, j:], sketch, perm[j:]:
            M[..., moved] = M[..., order[moved]]
        in_place("dgeqrt_", left, b, b, A[j:, j:], n, T, block, work)
        if b == left:
            break
        in_place("dgemqrt_", b"L", b"T", left, left - b, b, b, A[j:, j:], n, T, block, A[j:, j + b :], n, work)
        sketch = lapack.dgeqrf(sketch, lwork=len(work), overwrite_a=True)[0]
        mix = blas.dtrsm(1, A[j : j + b, j : j + b], np.triu(sketch[:, :b]), side=1)
        sketch = sketch[:, b:]
        sketch -= (A[j : j + b, j + b :].T @ mix.T).T
    return A, [perm]
