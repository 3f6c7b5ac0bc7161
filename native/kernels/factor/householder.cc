#include "kernels/factor/householder.h"

#include "kernels/elementwise/elementwise.h"
#include "kernels/factor/narrow.h"
#include "kernels/factor/small.h"
#include "kernels/products/blas.h"
#include "kernels/products/fused.h"
#include "kernels/products/packed.h"
#include "kernels/vectors.h"

namespace rankwise {
namespace {

template <class T>
void requirePanel(View<T> V, View<T> factor) {
  require(V.rows >= V.cols && factor.rows == V.cols && factor.cols == V.cols, "the panel and its T do not conform");
}

// The top square of V, with its ones and zeros written out.
template <class T>
Temporary<T> unitTriangle(View<T> V) {
  Temporary<T> top = copyOf(V.rowsIn({0, V.cols}), V.colMajor);
  for (Index j = 0; j < top.cols; j++) {
    for (Index i = 0; i <= j; i++) top(i, j) = i == j ? 1 : 0;
  }
  return top;
}

template <class T>
bool isSmallPanel(View<T> panel) {
  return panel.rows <= tuning::smallPanelRows && panel.size() * Index{sizeof(T)} <= tuning::smallPanelBytes;
}

// The recursion of Elmroth and Gustavson, which is also that of LAPACK's geqrt3.
template <class T>
void factorRecursively(View<T> panel, View<T> factor) {
  if (isSmallPanel(panel)) return factorSmallPanel(panel, factor);
  if (panel.cols <= narrowWidth) return factorNarrow(panel, factor);
  const Index half = roundUp(panel.cols / 2, narrowWidth), rest = panel.cols - half;
  const View<T> V1 = panel.colsIn({0, half}), right = panel.colsIn({half, panel.cols}),
                V2 = right.rowsIn({half, panel.rows});
  const View<T> T1 = factor.block(0, 0, half, half), T2 = factor.block(half, half, rest, rest);
  factorRecursively(V1, T1);
  reflect(V1, T1, true, right);
  factorRecursively(V2, T2);
  const Temporary<T> overlap(half, rest), scaled(half, rest);  // V₁ᵀV₂, and T₁ times it
  multiply<T>(1, V1.rowsIn({half, panel.cols}).t(), unitTriangle(V2), 0, overlap);
  multiply<T>(1, V1.rowsIn({panel.cols, panel.rows}).t(), V2.rowsIn({rest, V2.rows}), 1, overlap);
  multiply<T>(1, T1, overlap, 0, scaled);
  multiply<T>(-1, scaled, T2, 0, factor.block(0, half, half, rest));
}

// W ← CᵀVT or CᵀVTᵀ, and the first rows of C ← C − VWᵀ.
template <class T>
void reflectHead(View<T> V, View<T> factor, bool transpose, View<T> C, View<T> W) {
  const Range head{0, V.cols}, tail{V.cols, V.rows};
  const Temporary<T> top = unitTriangle(V);
  multiply<T>(1, C.rowsIn(head).t(), top, 0, W);
  multiply<T>(1, C.rowsIn(tail).t(), V.rowsIn(tail), 1, W);
  trmm<T>(W, transpose ? factor : factor.t(), transpose);
  multiply<T>(-1, top, W.t(), 1, C.rowsIn(head));
}

// c ← Hc, for a column-major V and the triangle T or its transpose. It needs no product to be set up.
template <class T>
void reflectVector(View<T> V, View<T> factor, bool transpose, T* c) {
  const Index n = V.cols;
  const Scratch<T> along(n);
  withSimd([&](auto set) {
    for (Index j = 0; j < n; j++) along[j] = c[j] + dot<decltype(set)>(V.at(j + 1, j), c + j + 1, V.rows - j - 1);
    for (Index j = 0; j < n; j++) {
      T weight = 0;
      for (Index k = transpose ? 0 : j; k < (transpose ? j + 1 : n); k++)
        weight += (transpose ? factor(k, j) : factor(j, k)) * along[k];
      c[j] -= weight;
      addMultiple(-weight, V.at(j + 1, j), c + j + 1, V.rows - j - 1);
    }
  });
}

// Runs body(leaf, its T, its square of the stack) on each leaf, each on one thread.
template <class T, class F>
void forEachLeaf(View<T> A, View<T> factors, View<T> stack, F body) {
  const Index n = A.cols;
  require(n > 0 && sameShape(factors, stack) && stack.cols == n && stack.rows % n == 0 && stack.rows <= A.rows,
          "the leaves do not conform");
  const Index leaves = stack.rows / n;
  splitRange(leaves, threadsForFlops(A.entries() * n), 1, [&](Range own) {
    for (Index leaf = own.begin; leaf < own.end; leaf++) {
      const Range square{leaf * n, (leaf + 1) * n};
      body(A.rowsIn({A.rows * leaf / leaves, A.rows * (leaf + 1) / leaves}), factors.rowsIn(square),
           stack.rowsIn(square));
    }
  });
}

}  // namespace

template <class T>
void factorPanel(View<T> panel, View<T> factor) {
  requirePanel(panel, factor);
  require(factor.colMajor, "factorPanel: T must be column-major");
  if (panel.empty()) return;
  if (isSmallPanel(panel)) return factorSmallPanel(panel, factor);
  if (!panel.colMajor) {
    const Temporary<T> byColumn = copyOf(panel);
    factorPanel<T>(byColumn, factor);
    return copy(byColumn, panel);
  }
  fill(factor, 0, 0);
  factorRecursively(panel, factor);
}

template <class T>
void reflect(View<T> V, View<T> factor, bool transpose, View<T> C) {
  requirePanel(V, factor);
  require(C.rows == V.rows, "reflect: the shapes do not conform");
  if (V.empty() || C.empty()) return;
  if (V.colMajor && C.colMajor && V.rows <= tuning::narrowPieceRows && V.size() * C.cols <= tuning::smallReflection) {
    for (Index j = 0; j < C.cols; j++) reflectVector(V, factor, transpose, C.at(0, j));
    return;
  }
  // CᵀV, in the order that spares C a transpose.
  const Temporary<T> W(C.cols, V.cols, !C.colMajor || V.cols <= tuning::skinnyAlwaysWidth);
  reflectHead<T>(V, factor, transpose, C, W);
  multiply<T>(-1, V.rowsIn({V.cols, V.rows}), W.t(), 1, C.rowsIn({V.cols, V.rows}));
}

template <class T>
void beginReflection(View<T> V, View<T> factor, View<T> C, View<T> W) {
  requirePanel(V, factor);
  require(C.rows == V.rows && W.rows == C.cols && W.cols == V.cols, "beginReflection: the shapes do not conform");
  if (!W.empty()) reflectHead(V, factor, true, C, W);
}

// With X = VT, it is S − VWᵀ − WVᵀ for W = SX − V(XᵀSX)/2.
template <class T>
void reflectSymmetric(View<T> V, View<T> factor, View<T> S) {
  requirePanel(V, factor);
  require(S.rows == V.rows && S.cols == V.rows, "reflectSymmetric: the shapes do not conform");
  if (V.empty()) return;
  const Index b = V.cols;
  const Temporary<T> VWV(V.rows, 3 * b), X(V.rows, b), middle(b, b);
  const View<T> whole = VWV.colsIn({0, b}), W = VWV.colsIn({b, 2 * b});
  copy(V, whole);
  copy<T>(unitTriangle(V), whole.rowsIn({0, b}));
  copy(whole, VWV.colsIn({2 * b, 3 * b}));
  multiply<T>(1, whole, factor, 0, X);
  symmetricProduct<T>(S, X, W);
  multiply<T>(1, X.t(), W, 0, middle);
  multiply<T>(-0.5, whole, middle, 1, W);
  packedLowerUpdate(-1, VWV.colsIn({0, 2 * b}), VWV.colsIn({b, 3 * b}).t(), S);
}

template <class T>
void expandPanel(View<T> V, View<T> factor, View<T> S) {
  requirePanel(V, factor);
  require(sameShape(S, factor), "expandPanel: the shapes do not conform");
  if (V.empty()) return;
  const View<T> head = V.rowsIn({0, V.cols});
  copy<T>(unitTriangle(V), head);
  const Temporary<T> W(V.cols, V.cols);  // −TVᵀ[S; 0]
  multiply<T>(-1, head.t(), S, 0, W);
  trmm(W.t(), factor.t(), false);
  multiplyInPlace<T>(V, W);
  axpby(1, S, 1, head);
}

template <class T>
void factorLeaves(View<T> A, View<T> factors, View<T> stack) {
  forEachLeaf(A, factors, stack, [](View<T> leaf, View<T> factor, View<T> R) {
    factorPanel(leaf, factor);
    copyUpper(1, leaf.rowsIn({0, leaf.cols}), R);
  });
}

template <class T>
void expandLeaves(View<T> A, View<T> factors, View<T> stack) {
  forEachLeaf(A, factors, stack, expandPanel<T>);
}

template <class T>
void signedLu(View<T> Q, Span<double> signs) {
  require(Q.rows == Q.cols && signs.size == Q.cols, "signedLu needs a square and one sign per column");
  const Temporary<T> A = copyOf(Q);
  for (Index k = 0; k < A.cols; k++) {
    T* const column = A.at(0, k);
    const T sign = column[k] < 0 ? 1 : -1;
    signs[k] = sign;
    column[k] -= sign;
    for (Index i = k + 1; i < A.rows; i++) column[i] /= column[k];
    for (Index j = k + 1; j < A.cols; j++) {
      T* const other = A.at(0, j);
      const T factor = other[k];
      for (Index i = k + 1; i < A.rows; i++) other[i] -= column[i] * factor;
    }
  }
  copy<T>(A, Q);
}

RANKWISE_INSTANTIATE(factorLeaves);
RANKWISE_INSTANTIATE(expandLeaves);
RANKWISE_INSTANTIATE(signedLu);
RANKWISE_INSTANTIATE(factorPanel);
RANKWISE_INSTANTIATE(reflect);
RANKWISE_INSTANTIATE(beginReflection);
RANKWISE_INSTANTIATE(reflectSymmetric);
RANKWISE_INSTANTIATE(expandPanel);

}  // namespace rankwise
