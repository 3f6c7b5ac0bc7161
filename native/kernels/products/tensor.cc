#include "kernels/products/tensor.h"

#include <vector>

#include "kernels/products/blas.h"

namespace rankwise {
namespace {

template <class T>
Index slabCount(View<T> X, Index length) {
  require(!X.colMajor && length > 0 && X.rows % length == 0 && X.cols > 0, "the tensor is not a stack of such slabs");
  return X.rows / length;
}

}  // namespace

template <class T>
void multiplySlabs(View<T> M, View<T> X, View<T> Y) {
  const Index slabs = slabCount(X, M.cols);
  require(Y.rows == slabs * M.rows && Y.cols == X.cols, "multiplySlabs: the shapes do not conform");
  splitRange(slabs, threadsForFlops(2 * X.entries() * M.rows), 1, [&](Range own) {
    for (Index p = own.begin; p < own.end; p++) {
      multiply<T>(1, M, X.rowsIn({p * M.cols, (p + 1) * M.cols}), 0, Y.rowsIn({p * M.rows, (p + 1) * M.rows}));
    }
  });
}

template <class T>
void gatherFibres(View<T> X, Index length, Span<int32_t> fibres, Index first, View<T> B) {
  const Index count = slabCount(X, length) * X.cols;
  require(fibres.size == B.rows && first + B.cols <= length, "gatherFibres: the shapes do not conform");
  if (B.empty()) return;
  constexpr Index batch = tuning::fibreBatch;
  splitRange(B.rows, threadsForEntries(B.entries()), batch, [&](Range own) {
    forPieces(own, X.cols == 1 ? tuning::fibreStreams : batch, [&](Range rows) {
      const T* starts[batch];
      const Index height = rows.size();
      for (Index i = 0; i < height; i++) {
        const Index fibre = fibres[rows.begin + i];
        require(fibre >= 0 && fibre < count, "gatherFibres: there is no such fibre");
        starts[i] = X.at(fibre / X.cols * length + first, fibre % X.cols);
      }
      for (Index j = 0; j < B.cols; j++) {
        for (Index i = 0; i < height; i++) B(rows.begin + i, j) = starts[i][j * X.stride];
      }
    });
  });
}

template <class T>
void scatterFibres(View<T> X, Span<int32_t> targets, View<T> S) {
  const Index length = S.cols, slabs = slabCount(X, length);
  require(targets.size == slabs * X.cols, "scatterFibres: one target per fibre is needed");
  std::vector<Index> offsets(targets.size);
  std::vector<T> signs(targets.size);
  for (Index i = 0; i < targets.size; i++) {
    const Index target = targets[i], row = target < 0 ? -1 - target : target;
    require(row < S.rows, "scatterFibres: there is no such row");
    offsets[i] = row * S.rowStep();
    signs[i] = target < 0 ? -1 : 1;
  }
  splitRange(length, threadsForEntries(X.entries()), tuning::rowGrain, [&](Range own) {
    for (Index p = 0; p < slabs; p++) {
      for (Index j = own.begin; j < own.end; j++) {
        const T* const from = X.at(p * length + j, 0);
        T* const to = S.at(0, j);
        for (Index q = 0, i = p * X.cols; q < X.cols; q++, i++) to[offsets[i]] += signs[i] * from[q];
      }
    }
  });
}

template <class T>
void scaleByRows(View<T> F, Span<int32_t> fibres, Index step, View<T> Z) {
  require(!F.colMajor && !Z.colMajor && !F.empty() && F.cols == Z.cols && fibres.size == Z.rows && step > 0,
          "scaleByRows: the shapes do not conform");
  splitRange(Z.rows, threadsForEntries(Z.entries()), 1, [&](Range rows) {
    for (Index i = rows.begin; i < rows.end; i++) {
      const uint32_t row =
          static_cast<uint32_t>(fibres[i]) / static_cast<uint32_t>(step) % static_cast<uint32_t>(F.rows);
      const T* const from = F.at(row, 0);
      T* const to = Z.at(i, 0);
      for (Index j = 0; j < Z.cols; j++) to[j] *= from[j];
    }
  });
}

RANKWISE_INSTANTIATE(multiplySlabs);
RANKWISE_INSTANTIATE(gatherFibres);
RANKWISE_INSTANTIATE(scatterFibres);
RANKWISE_INSTANTIATE(scaleByRows);

}  // namespace rankwise
