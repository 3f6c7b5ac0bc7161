"""The Python side of the benchmark: reads one JSON command a line, and answers in one.

Arrays travel as raw files. Each peer is called as its users would call it, less SciPy's finiteness check.
"""
import ctypes
import inspect
import json
import struct
import sys
import time

import numpy as np
import scipy
import scipy.linalg as la
import scipy.linalg.interpolative as sli
import scipy.optimize
import scipy.sparse as sp
import scipy.sparse.linalg as spla
import sklearn
from sklearn.decomposition import PCA, IncrementalPCA
from sklearn.utils.extmath import randomized_svd
from threadpoolctl import threadpool_info

from bqrrp import bqrrp


def triplets(U, s, Vt):
    order = np.argsort(-s)
    return {"U": U[:, order], "s": s[order], "V": Vt[order].T}


def covariance_pca(A, components):
    return PCA(components, svd_solver="covariance_eigh").fit(A)


def pca_scores(A, components):
    model = PCA(components, svd_solver="covariance_eigh")
    model.fit_transform(A)
    return model


def singular_values(model):
    return {"s": model.singular_values_}


def incremental_pca(A, components, height):
    model = IncrementalPCA(components)
    for first in range(0, len(A), height):
        model.partial_fit(A[first : first + height])
    return {"s": model.singular_values_}


def raw_qr(A, pivoting):
    (factors, _), _, *perm = la.qr(A, mode="raw", pivoting=pivoting, check_finite=False)
    return factors, perm


def triangle(result):
    factors, perm = result
    return {"R": np.triu(factors), **({"perm": perm[0]} if perm else {})}


def skeleton(result):
    order, rest = result
    return {"indices": order[: len(rest)], "coefficients": sli.reconstruct_interp_matrix(order, rest)}


def bunch_kaufman(A):
    work, _ = la.lapack.dsytrf_lwork(len(A), lower=1)
    factors, pivots, _ = la.lapack.dsytrf(A, lower=1, lwork=int(work))
    return A, factors, pivots


def solution_for_ones(result):
    """SciPy has no dsytrs, so the solution whose error is measured comes from dsysv, which factors the same way."""
    A = result[0]
    work, _ = la.lapack.dsysv_lwork(len(A), lower=1)
    return {"x": la.lapack.dsysv(A, A.sum(axis=1, keepdims=True), lower=1, lwork=int(work))[2]}


def hosvd(A, rank):
    X = A.reshape([len(A)] * 3)
    # The transposed unfolding is column-major and tall, which is LAPACK's fastest case.
    unfoldings = (np.moveaxis(X, mode, 0).reshape(len(A), -1).T for mode in range(3))
    factors = [la.svd(M, full_matrices=False, check_finite=False)[2][:rank].T for M in unfoldings]
    for U in factors:
        X = np.tensordot(X, U, (0, 0))
    return {"core": X.ravel(), **dict(zip("UVW", factors))}


def ols(A, levels, y, method):
    """From the same columns as ours, so it makes the indicators. That is faster by pandas than by a formula."""
    import pandas as pd
    from statsmodels.api import OLS

    indicators = pd.get_dummies(levels[:, 0], drop_first=True).to_numpy()
    fit = OLS(y[:, 0], np.column_stack([np.ones(len(A)), A, indicators]), hasconst=True).fit(method=method)
    return {"x": fit.params, "errors": fit.bse, "p": fit.pvalues}


def lanczos_lowest(A, rank, accuracy, vectors):
    return spla.eigsh(A, rank, which="SA", tol=accuracy, ncv=vectors, rng=0)


def lanczos_shifted(A, rank, accuracy, vectors, highest):
    """The largest of cI − A, for a Laplacian. It stops at residuals of accuracy times the highest wanted value."""
    c = 2 * A.diagonal().max()
    values, V = spla.eigsh(c * sp.eye_array(A.shape[0]) - A, rank, which="LA", tol=accuracy * highest / c, ncv=vectors, rng=0)
    return c - values, V


def shift_invert(A, rank, accuracy, highest):
    """With SuperLU in its symmetric mode, which takes up to half of the time off eigsh's own factorization."""
    sigma = -highest / 100
    shifted = (A - sigma * sp.eye_array(A.shape[0])).tocsc()
    lu = spla.splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return spla.eigsh(A, rank, sigma=sigma, OPinv=spla.LinearOperator(A.shape, lu.solve, dtype=A.dtype), tol=accuracy, rng=0)


def normal_equations(A, B):
    """It is told that AᵀA has two diagonals on each side."""
    G = A.T @ A
    return {"band": np.array([np.pad(G.diagonal(k), (0, k)) for k in range(3)]), "sides": A.T @ B}


def banded_solve(band, sides):
    return la.solveh_banded(band, sides, lower=True, check_finite=False)


def suitesparse_qr(A, B):
    """Through its C interface. A cholmod_sparse and a cholmod_dense are a few 64-bit words, and then 32-bit ones."""
    spqr, cholmod = (ctypes.CDLL(f"{sys.prefix}/lib/lib{name}.so") for name in ("spqr", "cholmod"))
    common = ctypes.create_string_buffer(1 << 14)
    cholmod.cholmod_l_start(common)
    A = A.tocsc()
    starts, indices = A.indptr.astype("i8"), A.indices.astype("i8")
    m, n = A.shape
    sparse = struct.pack("8q6i", m, n, A.nnz, starts.ctypes.data, indices.ctypes.data, 0, A.data.ctypes.data, 0, 0, 2, 1, 0, 1, 1)
    dense = struct.pack("6q2i", m, 1, m, m, B.ctypes.data, 0, 1, 0)
    spqr.SuiteSparseQR_C_backslash_default.restype = ctypes.POINTER(ctypes.c_int64)
    X = spqr.SuiteSparseQR_C_backslash_default(sparse, dense, common)
    x = np.frombuffer(ctypes.string_at(X[4], 8 * n))
    cholmod.cholmod_l_free_dense(ctypes.byref(X), common)
    cholmod.cholmod_l_finish(common)
    return x


def bounded_lsq(A, B, tol, inner):
    """On columns of unit length, which halves its time."""
    units = 1 / spla.norm(A, axis=0)
    return units * scipy.optimize.lsq_linear(A @ sp.diags_array(units), B[:, 0], (0, np.inf), tol=tol, lsmr_tol=inner).x


def ascending(result):
    values, V = result
    order = np.argsort(values)
    return {"values": values[order], "V": V[:, order]}


def unchanged(result):
    return result


# name: (the timed call, and how to name its results afterwards)
PEERS = {
    "dgeqrf": (lambda A: raw_qr(A, False), triangle),
    "BQRRP": (bqrrp, triangle),
    "dgeqp3": (lambda A: raw_qr(A, True), triangle),
    "dgeqp3 + dorgqr": (lambda A: la.qr(A, mode="economic", pivoting=True, check_finite=False), lambda r: {"R": r[1], "perm": r[2]}),
    "dgeqrf + dorgqr": (lambda A: la.qr(A, mode="economic", check_finite=False), lambda r: dict(zip("QR", r))),
    "dgesdd": (lambda A: la.svd(A, full_matrices=False, check_finite=False), lambda r: triplets(*r)),
    "randomized_svd": (lambda A, rank, steps="auto": randomized_svd(A, rank, n_iter=steps, random_state=0), lambda r: triplets(*r)),
    "PROPACK": (lambda A, rank: spla.svds(A, rank, solver="propack", tol=1e-4, rng=0), lambda r: triplets(*r)),
    "PCA": (covariance_pca, singular_values),
    "PCA.fit_transform": (pca_scores, singular_values),
    "svdvals": (lambda A: la.svdvals(A, check_finite=False), lambda r: {"s": r}),
    "NumPy svd": (lambda A: np.linalg.svd(A), lambda r: triplets(*r)),
    "eigh": (lambda A: np.linalg.eigh(A), lambda r: {"values": r[0], "V": r[1]}),
    "eigvalsh": (lambda A: np.linalg.eigvalsh(A), lambda r: {"values": r}),
    "eigsh SA": (lanczos_lowest, ascending),
    "eigsh of cI − A": (lanczos_shifted, ascending),
    "eigsh, shift-invert": (shift_invert, ascending),
    "solve": (lambda A, B: np.linalg.solve(A, B), lambda r: {"x": r}),
    "inv": (lambda A: np.linalg.inv(A), lambda r: {"x": r}),
    "matmul": (lambda A, B: A @ B, lambda r: {"C": r}),
    "NumPy lstsq": (lambda A, B: np.linalg.lstsq(A, B), lambda r: {"x": r[0]}),
    "IncrementalPCA": (lambda A, components: incremental_pca(A, components, 5 * A.shape[1]), unchanged),
    "IncrementalPCA, same blocks": (lambda A, components: incremental_pca(A, components, 10_000), unchanged),
    "interp_decomp": (lambda A, rank: sli.interp_decomp(A, rank), skeleton),
    "dgelsd": (lambda A, B: la.lstsq(A, B, lapack_driver="gelsd", check_finite=False), lambda r: {"x": r[0]}),
    "solveh_banded": (lambda A, B: banded_solve(**normal_equations(A, B)), lambda r: {"x": r}),
    "solveh_banded alone": (banded_solve, lambda r: {"x": r}),
    "SuiteSparseQR": (suitesparse_qr, lambda r: {"x": r}),
    "matrix_rank": (lambda A: np.linalg.matrix_rank(A), lambda r: {"rank": [r]}),
    "null_space": (lambda A: la.null_space(A), lambda r: {"W": r}),
    "dsytrf": (bunch_kaufman, solution_for_ones),
    "scipy nnls": (lambda A, B: scipy.optimize.nnls(A, B[:, 0]), lambda r: {"x": r[0]}),
    "lsq_linear": (bounded_lsq, lambda r: {"x": r}),
    "OLS by pinv": (lambda A, levels, y: ols(A, levels, y, "pinv"), unchanged),
    "OLS by QR": (lambda A, levels, y: ols(A, levels, y, "qr"), unchanged),
    "HOSVD by dgesdd": (hosvd, unchanged),
}


# What turns the inputs into a peer's arguments before the clock starts.
UNTIMED = {
    "solveh_banded alone": normal_equations,
    "BQRRP": lambda A, block: {"A": np.array(A, order="F"), "block": block},
}


def read(spec):
    if "indptr" in spec:
        kind = sp.csr_array if spec["order"] == "row" else sp.csc_array
        parts = [np.fromfile(spec[name], dtype) for name, dtype in [("file", spec["dtype"]), ("indices", "i4"), ("indptr", "i4")]]
        return kind(tuple(parts), shape=spec["shape"])
    return np.fromfile(spec["file"], spec["dtype"]).reshape(spec["shape"], order="C" if spec["order"] == "row" else "F")


def write(array, file):
    array = np.ascontiguousarray(array, np.float64)
    array.tofile(file)
    return {"file": file, "shape": [len(array), array.size // len(array)]}


def describe():
    blas = next(pool for pool in threadpool_info() if pool["user_api"] == "blas")
    versions = f"NumPy {np.__version__}, SciPy {scipy.__version__}, scikit-learn {sklearn.__version__}"
    return {"versions": versions, **blas}


def serve():
    inputs = {}
    for line in sys.stdin:
        command = json.loads(line)
        if "load" in command:
            inputs.clear()
            inputs.update({name: read(spec) for name, spec in command["load"].items()})
            answer = describe()
        else:
            call, name_results = PEERS[command["peer"]]
            # Keywords would add a tenth to the smallest calls.
            given = UNTIMED.get(command["peer"], dict)(**{**inputs, **command["arguments"]})
            ordered = inspect.signature(call).bind(**given).args
            start = time.perf_counter()
            for _ in range(command["repeats"]):
                result = call(*ordered)
            answer = {"milliseconds": 1000 * (time.perf_counter() - start) / command["repeats"]}
            if "folder" in command:
                answer["results"] = {name: write(value, f"{command['folder']}/{name}.out") for name, value in name_results(result).items()}
            del result
        print(json.dumps(answer), flush=True)


serve()
