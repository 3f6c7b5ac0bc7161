#include "kernels/sparse/band.h"

#include <cmath>

#include "runtime/resumable.h"

namespace rankwise {
namespace {

double reciprocal(double diagonal) { return diagonal == 0 ? 0 : 1 / diagonal; }

// An entry that dies away along the band would end among the subnormal numbers, which are a hundred times slower.
double flushed(double value) { return std::abs(value) < 1e-280 ? 0 : value; }

void substituteBack(const Band& R, double* z) {
  Pacer pacer;
  for (Index k = R.size - 1; k >= 0; k--) {
    z[k] = flushed((z[k] - R.dot(k, z)) * reciprocal(R.diagonal(k)));
    pacer.add(R.border.cols + (k < R.bandRows ? R.end(k) - k : 0));
  }
}

void substituteForward(const Band& R, double* z) {
  Pacer pacer;
  for (Index k = 0; k < R.size; k++) {
    const double value = z[k] = flushed(z[k] * reciprocal(R.diagonal(k)));
    const Index end = k < R.bandRows ? R.end(k) : k;
    for (Index j = k + 1; j < end; j++) z[j] -= R.row(k)[j - k] * value;
    for (Index j = std::max<Index>(0, k + 1 - R.bandRows); j < R.border.cols; j++) {
      z[R.bandRows + j] -= R.tail(k)[j] * value;
    }
    pacer.add(R.border.cols + end - k);
  }
}

}  // namespace

void solveByBand(Span<double> values, Span<int32_t> starts, View<double> border, Span<int32_t> places,
                 Span<double> scales, bool transpose, View<double> X, View<double> C) {
  const Band R(values, starts, border);
  require(places.size == R.size && scales.size == R.size && X.rows == R.size && sameShape(X, C),
          "solveByBand: the shapes do not conform");
  const std::vector<int32_t> place = checkedIndices(places, R.size, "solveByBand: a place is out of range");
  splitRange(X.cols, threadsFor(std::min<double>(X.cols, X.entries() / tuning::entriesPerThread)), 1, [&](Range own) {
    const Scratch<double> z(R.size);
    for (Index c = own.begin; c < own.end; c++) {
      if (transpose) {
        for (Index j = 0; j < R.size; j++) z[place[j]] = scales[j] * X(j, c);
        substituteForward(R, z.get());
        for (Index k = 0; k < R.size; k++) C(k, c) = z[k];
      } else {
        for (Index k = 0; k < R.size; k++) z[k] = X(k, c);
        substituteBack(R, z.get());
        for (Index j = 0; j < R.size; j++) C(j, c) = scales[j] * z[place[j]];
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
      const double value = -R.dot(k, z.data()) * reciprocal(R.diagonal(k));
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
