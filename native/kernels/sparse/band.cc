#include "kernels/sparse/band.h"

#include <cmath>

#include "kernels/sparse/narrow-band.h"
#include "runtime/resumable.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

// What is left of `value`, less the products of a row with z. The first entry of z is the last to be known.
double lessProducts(double value, const double* row, const double* z, Index length) {
  if (length < tuning::shortestVectorRow) {
    alongRow(length, [&](Index j) { value -= row[length - 1 - j] * z[length - 1 - j]; });
    return value;
  }
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index j = 0; j < length; j++) sum += row[j] * z[j];
  return value - sum;
}

// Entry k of the solution of Rz = b, from `value`, which is entry k of b, and the later entries of z.
double substituted(const Band& R, Index k, double value, const double* z) {
  const Index first = std::max<Index>(0, k + 1 - R.bandRows);
  value = lessProducts(value, R.tail(k) + first, z + R.bandRows + first, R.border.cols - first);
  if (k < R.bandRows) value = lessProducts(value, R.row(k) + 1, z + k + 1, R.end(k) - k - 1);
  return flushed(value * reciprocal(R.diagonal(k)));
}

// z ← R⁻¹b
void solveBack(const Band& R, View<double> b, double* z) {
  if (ifNarrow(R, [&](auto width) { substituteBack<width>(R, b, z); })) return;
  withSimd([&](auto) {
    Pacer pacer;
    for (Index k = R.size - 1; k >= 0; k--) {
      z[k] = substituted(R, k, b(k, 0), z);
      pacer.add(R.border.cols + (k < R.bandRows ? R.end(k) - k : 0));
    }
  });
}

// z ← R⁻ᵀb, and b is overwritten.
void solveForward(const Band& R, double* b, View<double> z) {
  if (ifNarrow(R, [&](auto width) { substituteForward<width>(R, b, z); })) return;
  withSimd([&](auto) {
    Pacer pacer;
    for (Index k = 0; k < R.size; k++) {
      const double value = z(k, 0) = flushed(b[k] * reciprocal(R.diagonal(k)));
      const auto subtract = [&](const double* row, double* from, Index length) {
        alongRow(length, [&](Index j) { from[j] -= row[j] * value; });
        pacer.add(length + 1);
      };
      if (k < R.bandRows) subtract(R.row(k) + 1, b + k + 1, R.end(k) - k - 1);
      const Index first = std::max<Index>(0, k + 1 - R.bandRows);
      if (first < R.border.cols) subtract(R.tail(k) + first, b + R.bandRows + first, R.border.cols - first);
    }
  });
}

}  // namespace

// JavaScript can rewrite `starts` after it has been checked, so a copy is.
Band::Band(Span<double> values, Span<int32_t> starts, View<double> border)
    : size(border.rows), bandRows(starts.size - 1), border(border), values_(values.data), starts_(starts.size) {
  require(bandRows >= 0 && bandRows + border.cols == size && !border.colMajor, "the border does not suit the band");
  std::copy_n(starts.data, starts.size, starts_.get());
  require(starts_[0] >= 0 && starts_[bandRows] <= values.size, "a row of the band is out of range");
  withSimd([&, own = starts_.get(), rows = bandRows](auto) {
    int32_t unordered = 0, longest = 0, steepest = 0;
    for (Index k = 0; k < rows; k++) unordered |= static_cast<int32_t>(own[k + 1] <= own[k]);
    require(unordered == 0, "a row of the band is out of range");
    for (Index k = 0; k < rows; k++) longest = std::max(longest, own[k + 1] - own[k]);
    for (Index k = 1; k < rows; k++) steepest = std::max(steepest, (own[k] - own[k - 1]) - (own[k + 1] - own[k]));
    require(rows == 0 || (steepest <= 1 && end(rows - 1) == rows), "the band has an impossible shape");
    widest = longest;
  });
}

void solveByBand(Span<double> values, Span<int32_t> starts, View<double> border, Span<int32_t> places,
                 Span<double> scales, bool transpose, View<double> X, View<double> C) {
  const Band R(values, starts, border);
  require(places.size == R.size && (scales.size == 0 || scales.size == R.size) && X.rows == R.size && sameShape(X, C),
          "solveByBand: the shapes do not conform");
  splitRange(X.cols, threadsFor(std::min<double>(X.cols, X.entries() / tuning::entriesPerThread)), 1, [&](Range own) {
    const Scratch<double> z(R.size);
    for (Index c = own.begin; c < own.end; c++) {
      const View<double> from = X.colsIn({c, c + 1}), to = C.colsIn({c, c + 1});
      if (transpose) {
        for (Index j = 0; j < R.size; j++) z[placeOf(places, j)] = factorAt(scales, j) * from(j, 0);
        solveForward(R, z.get(), to);
      } else {
        solveBack(R, from, z.get());
        for (Index j = 0; j < R.size; j++) to(j, 0) = factorAt(scales, j) * z[placeOf(places, j)];
      }
    }
  });
}

// Row k of the inverse is a combination of the rows that R's row k reaches. Only their inner products matter, so
// rotations keep them as a small triangle U. A recurrence on the inner products themselves would lose twice the digits.
void inverseRowNorms(Span<double> values, Span<int32_t> starts, View<double> border, Span<double> norms) {
  const Band R(values, starts, border);
  require(norms.size == R.bandRows, "inverseRowNorms: the shapes do not conform");
  std::vector<double> entries(values.size, 0);
  const auto U = [&](Index i, Index j) -> double& { return entries[R.offset(i) + j - i]; };
  Pacer pacer;
  for (Index k = R.bandRows - 1, end = R.bandRows; k >= 0; k--) {
    for (; end > R.end(k); end--) {
      // Row end − 1 is out of reach now, so its column is rotated into the others.
      for (Index j = end - 2; j > k; j--) {
        const double length = std::sqrt(U(j, j) * U(j, j) + U(j, end - 1) * U(j, end - 1));
        if (length == 0) continue;
        const double cosine = U(j, j) / length, sine = U(j, end - 1) / length;
        for (Index i = k + 1; i <= j; i++) {
          const double kept = U(i, j), leaving = U(i, end - 1);
          U(i, j) = cosine * kept + sine * leaving;
          U(i, end - 1) = cosine * leaving - sine * kept;
        }
        pacer.add(j - k);
      }
    }
    const double inverse = U(k, k) = reciprocal(R.diagonal(k));
    for (Index i = k + 1; i < end; i++) {
      const double factor = inverse * R.row(k)[i - k];
      for (Index j = i; j < end; j++) U(k, j) -= factor * U(i, j);
    }
    double sum = 0;
    for (Index j = k; j < end; j++) sum += U(k, j) * U(k, j);
    norms[k] = std::sqrt(sum);
    pacer.add((end - k) * (end - k));
  }
}

double bandNullVectors(Span<double> values, Span<int32_t> starts, View<double> border, double noise, Span<double> data,
                       Span<int32_t> indptr, Span<int32_t> indices) {
  const Band R(values, starts, border);
  require(indptr.size > 0 && data.size == indices.size, "bandNullVectors: the arrays do not suit");
  std::vector<double> z(R.size, 0);
  Index vectors = 0, count = indptr[0] = 0;
  Pacer pacer;
  for (Index dependent = 0; dependent < R.size; dependent++) {
    if (R.diagonal(dependent) != 0) continue;
    z[dependent] = 1;
    // Every row reaches the border, but a vector of the band ends where no row reaches its first entry.
    Index first = dependent;
    for (Index k = dependent - 1; k >= 0 && (dependent >= R.bandRows || R.end(k) > first); k--) {
      const double value = substituted(R, k, 0, z.data());
      if (std::abs(value) > noise) z[first = k] = value;
      pacer.add(R.border.cols + (k < R.bandRows ? R.end(k) - k : 0));
    }
    if (first < dependent) {
      for (Index k = first; k <= dependent; k++) {
        if (z[k] == 0) continue;
        if (count == data.size || vectors + 1 == indptr.size) return -1;
        indices[count] = static_cast<int32_t>(k);
        data[count++] = z[k];
      }
      indptr[++vectors] = static_cast<int32_t>(count);
    }
    std::fill(z.begin() + first, z.begin() + dependent + 1, 0);
  }
  return static_cast<double>(vectors);
}

}  // namespace rankwise
