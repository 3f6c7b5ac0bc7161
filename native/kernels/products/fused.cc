#include "kernels/products/fused.h"

#include "kernels/products/reduce.h"
#include "kernels/products/skinny.h"
#include "kernels/products/thin-tile.h"

namespace rankwise {
namespace {

// Rounding grows with the rows that are summed before compensation.
constexpr Index pieceRows = 4096;

// The narrow matrices have a row for each group of G columns of A. Entry (k, j) is in lane k mod G of column j.
template <int G, class T>
T& grouped(View<T> X, Index k, Index j) {
  return X(k / G, j * G + k % G);
}

// Every lane gets the sum of its group, which is twice this distance long.
template <int Distance, class V, size_t... I>
V foldGroups(V v, std::index_sequence<I...> lanes) {
  if constexpr (Distance == 0) return v;
  else return foldGroups<Distance / 2>(v + V{v[I ^ Distance]...}, lanes);
}

// Each block of rows is used twice while the next one is fetched: for Y = AX, and after adjust(row, y) for C += AᵀY.
template <class Set, int G, class T, class F>
void multiplyTwice(View<T> A, Range own, View<T> X, View<T> Y, View<T> C, F adjust) {
  using Product = ThinProduct<Set, T, G>;
  const Index whole = A.cols / G, rest = A.cols % G;
  const Index run = roundUp(tuning::fusedRunBytes / Index{sizeof(T)} / X.stride, thinTileRows);
  T padded[tuning::fusedMostRows * G] = {};
  forPieces(own, Y.rows, [&](Range rows) {
    // The columns that do not fill a group go by a copy.
    const View<T> parts[] = {A.rowsIn(rows).colsIn({0, whole * G}), {padded, rows.size(), G, G, false}};
    for (Index i = 0; i < rows.size() && rest > 0; i++)
      std::copy_n(A.at(rows.begin + i, whole * G), rest, &padded[i * G]);
    Prefetcher ahead(A.rowsIn({rows.end, std::min(A.rows, rows.end + Y.rows)}),
                     Product::steps(2 * parts[0].entries(), X.stride));
    std::fill_n(Y.data, Y.rows * Y.stride, T{0});
    // A run of columns goes through all the rows, while its part of X or C is in L1.
    const auto forEachPart = [&](auto body) {
      forPieces({0, whole}, run, [&](Range groups) {
        body(parts[0].colsIn({groups.begin * G, groups.end * G}), groups);
      });
      if (rest > 0) body(parts[1], Range{whole, whole + 1});
    };
    forEachPart([&](View<T> part, Range groups) { Product::add(part, X.rowsIn(groups), Y, ahead); });
    for (Index i = 0; i < rows.size(); i++) adjust(Set{}, rows.begin + i, Y.at(i, 0));
    forEachPart([&](View<T> part, Range groups) { Product::add(part.t(), Y, C.rowsIn(groups), ahead); });
  });
}

template <int G, class T>
void gramProductInGroups(T alpha, View<T> A, Span<T> u, Span<T> v, Span<T> weights, View<T> X, View<T> C, Simd simd) {
  // A block has as many rows as stay in cache, but enough to pay for loading and storing the result.
  const Index n = A.cols, groups = n / G + 1, fits = tuning::fusedBlockBytes() / Index{sizeof(T)} / n;
  const Index least = X.size() * Index{sizeof(T)} > tuning::skinnyCachedBytes() ? tuning::fusedMostRows / 2 : 1;
  const Index height = roundUp(std::min(A.rows, std::clamp(fits, least, tuning::fusedMostRows)), thinTileRows);
  const Thin<T> packed(groups, G * X.cols, simd), shift(1, G * X.cols, simd);
  for (Index k = 0; k < n; k++) {
    for (Index j = 0; j < X.cols; j++) grouped<G, T>(packed, k, j) = X(k, j);
  }
  if (v.size > 0) {
    const Temporary<T> sums(1, X.cols, false);
    skinny<T>(1, contiguous(v.data, 1, n, false), X, 0, sums);
    for (Index j = 0; j < X.cols; j++) shift(0, G * j) = sums(0, j);
  }

  // The last row takes uᵀY.
  const Temporary<T> total(groups + 1, packed.stride, false);
  const int threads = std::max(threadsForEntries(A.entries()), threadsForFlops(4 * A.entries() * X.cols));
  sumOverPieces<T>(A.rows, roundUp(pieceRows, height), threads, 0, total, [&](Range rows, View<T> part) {
    const Thin<T> Y(height, G * X.cols, simd);
    std::fill_n(part.data, part.size(), T{0});
    const auto adjust = [&](auto set, Index i, T* y) {
      using L = Lanes<T, decltype(set)>;
      const T share = u.size > 0 ? u[i] : 0, weight = weights.size > 0 ? weights[i] : 1;
      for (Index j = 0; j < Y.stride; j += L::count) {
        const auto centred = L::load(y + j) - share * L::load(shift.data + j);
        const auto image = foldGroups<G / 2>(centred, std::make_index_sequence<L::count>{}) * alpha * weight * weight;
        L::store(y + j, image);
        L::store(part.at(groups, j), L::load(part.at(groups, j)) + share * image);
      }
    };
    withSimd(simd, [&](auto set) { multiplyTwice<decltype(set), G, T>(A, rows, packed, Y, part, adjust); });
  });
  for (Index k = 0; k < n; k++) {
    for (Index j = 0; j < X.cols; j++)
      C(k, j) = alpha * (grouped<G, T>(total, k, j) - (v.size > 0 ? v[k] * total(groups, G * j) : 0));
  }
}

}  // namespace

template <class T>
void gramProduct(double alpha, View<T> A, Span<T> u, Span<T> v, Span<T> weights, View<T> X, View<T> C) {
  require(X.rows == A.cols && sameShape(X, C) && (u.size + v.size == 0 || (u.size == A.rows && v.size == A.cols)) &&
              (weights.size == 0 || weights.size == A.rows) && !A.colMajor,
          "gramProduct: the shapes do not conform, or A is column-major");
  if (C.empty() || A.empty()) return fill(C, 0, 0);
  const Simd simd = currentSimd();
  const auto kernel = X.cols <= lanesOf<T>(simd) ? gramProductInGroups<16 / sizeof(T), T> : gramProductInGroups<1, T>;
  kernel(static_cast<T>(alpha), A, u, v, weights, X, C, simd);
}

template <class T>
void symmetricProduct(View<T> S, View<T> X, View<T> C) {
  require(S.rows == S.cols && X.rows == S.rows && sameShape(X, C), "symmetricProduct: the shapes do not conform");
  if (C.empty()) return;
  constexpr Index height = tuning::symmetricTileRows, width = tuning::symmetricTileColumns;
  const Simd simd = currentSimd();
  const Index n = S.rows;
  const Thin<T> packed(n, X.cols, simd);
  copy<T>(X, packed);
  const int threads = static_cast<int>(std::min<Index>(n, threadsForFlops(2 * S.entries() * X.cols)));
  const Temporary<T> total(n, packed.stride, false);
  // Each thread has its own sums, and takes strips of columns in turn, because their lengths differ.
  sumOverPieces<T>(threads, 1, threads, 0, total, [&](Range thread, View<T> sums) {
    std::fill_n(sums.data, sums.size(), T{0});
    withSimd(simd, [&](auto set) {
      using Product = ThinProduct<decltype(set), T>;
      for (Index j = thread.begin * width; j < n; j += threads * width) {
        const Range cols{j, std::min(n, j + width)};
        const auto tileFrom = [&](Index i) { return S.block(i, j, std::min(height, n - i), cols.size()); };
        const View<T> corner = S.rowsIn(cols).colsIn(cols);
        for (Index k = 0; k < corner.cols; k++) {
          for (Index i = 0; i < k; i++) corner(i, k) = corner(k, i);
        }
        Prefetcher ahead(tileFrom(cols.end), Product::steps(corner.entries(), packed.stride));
        Product::add(corner, packed.rowsIn(cols), sums.rowsIn(cols), ahead);
        forPieces({cols.end, n}, height, [&](Range rows) {
          const View<T> tile = tileFrom(rows.begin);
          ahead = Prefetcher(tileFrom(rows.end), Product::steps(2 * tile.entries(), packed.stride));
          Product::add(tile.t(), packed.rowsIn(rows), sums.rowsIn(cols), ahead);
          Product::add(tile, packed.rowsIn(cols), sums.rowsIn(rows), ahead);
        });
      }
    });
  });
  copy(total.colsIn({0, X.cols}), C);
}

RANKWISE_INSTANTIATE(gramProduct);
RANKWISE_INSTANTIATE(symmetricProduct);

}  // namespace rankwise
