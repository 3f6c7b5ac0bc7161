#include "kernels/factor/chase.h"

#include <cmath>

#include "kernels/factor/chase-log.h"
#include "kernels/vectors.h"

namespace rankwise {
namespace {

// The zeros around the matrix make every block b × b, so that every loop here has a fixed length.
constexpr Index b = tuning::bandwidth, stride = 3 * b - 1;

// b numbers, in whole vectors.
template <class Set, class T>
struct Column {
  using L = Lanes<T, Set>;
  static constexpr int count = b / L::count;

  alignas(tuning::cacheLine) T entries[b];

  T& operator[](Index i) { return entries[i]; }
  T operator[](Index i) const { return entries[i]; }
  typename L::Vector part(int v) const { return L::load(entries + v * L::count); }

  // Runs body(v, where vector v starts), unrolled so that the vectors stay in registers.
  template <class F>
  static void forEachPart(F body) {
#pragma GCC unroll 16
    for (int v = 0; v < count; v++) body(v, v * L::count);
  }

  // Two sums, so that each waits for half as many terms.
  T dot(const T* other) const {
    typename L::Vector sums[2] = {};
    forEachPart([&](int v, int i) { sums[v % 2] += part(v) * L::load(other + i); });
    return L::sum(sums[0] + sums[1]);
  }
};

// I − τvvᵀ, with v₀ = 1.
template <class Set, class T>
struct Reflector {
  Column<Set, T> v;
  T tau;

  // Takes v, as it stands, to a multiple of e₀, and returns that multiple.
  T aim() {
    constexpr T tiny = std::is_same_v<T, float> ? 1e-24 : 1e-270, lift = std::is_same_v<T, float> ? 0x1p100 : 0x1p600;
    const T lead = v[0];
    v[0] = 0;
    T squares = v.dot(v.entries), unit = 1;
    if (lead * lead + squares < tiny) {
      unit = lift;
      for (T& entry : v.entries) entry *= lift;
      squares = v.dot(v.entries);
    }
    const T alpha = lead * unit, beta = -std::copysign(std::sqrt(alpha * alpha + squares), alpha);
    const T scale = squares > 0 ? 1 / (alpha - beta) : 0;
    tau = squares > 0 ? (beta - alpha) / beta : 0;
    for (T& entry : v.entries) entry *= scale;
    v[0] = 1;
    return squares > 0 ? beta / unit : lead;
  }

  void record(const ChaseLog<T>& log, Index sweep, Index step) const {
    if (log.empty()) return;
    ChaseRecord<T>& record = log.at(sweep, step);
    const Index j = sweep % sweepsPerRecord;
    T overlaps[sweepsPerRecord] = {};
    for (Index i = 0; i < b; i++) addMultiple(v[i], record.V[j + i], overlaps, sweepsPerRecord);
    for (Index i = 0; i < b; i++) record.V[j + i][j] = v[i];
    overlaps[j] = tau;
    std::copy_n(overlaps, sweepsPerRecord, record.overlaps[j]);
  }
};

// A b × b block of the matrix, or if `Transposed` the transpose of one.
template <class Set, class T, bool Transposed = false>
struct Block {
  using L = Lanes<T, Set>;
  using Vector = Column<Set, T>;
  T* data;

  T& operator()(Index i, Index j) const { return Transposed ? data[j + i * stride] : data[i + j * stride]; }
  Block<Set, T, !Transposed> t() const { return {data}; }

  Vector times(const Vector& x) const {
    Vector y;
    if constexpr (Transposed) {
      for (Index j = 0; j < b; j++) y[j] = x.dot(data + j * stride);
    } else {
      typename L::Vector sums[Vector::count] = {};
      for (Index j = 0; j < b; j++)
        Vector::forEachPart([&](int v, int i) { sums[v] += x[j] * L::load(data + j * stride + i); });
      Vector::forEachPart([&](int v, int i) { L::store(&y[i], sums[v]); });
    }
    return y;
  }

  // Subtracts pqᵀ + rsᵀ.
  void subtract(const Vector& p, const Vector& q, const Vector& r, const Vector& s) const {
    if constexpr (Transposed) return t().subtract(q, p, s, r);
    for (Index j = 0; j < b; j++) {
      T* const column = data + j * stride;
      const T qj = q[j], sj = s[j];
      Vector::forEachPart(
          [&](int v, int i) { L::store(column + i, L::load(column + i) - qj * p.part(v) - sj * r.part(v)); });
    }
  }

  void setFirstColumn(T lead) const {
    for (Index i = 0; i < b; i++) (*this)(i, 0) = i == 0 ? lead : 0;
  }

  // Returns the reflector that clears the first column, and clears it.
  Reflector<Set, T> clearFirstColumn() const {
    Reflector<Set, T> H;
    for (Index i = 0; i < b; i++) H.v[i] = (*this)(i, 0);
    setFirstColumn(H.aim());
    return H;
  }

  // C ← HCG. G fills the block, and the H that is returned clears its first column. Later sweeps clear the rest.
  Reflector<Set, T> passBulge(const Reflector<Set, T>& G) const {
    Reflector<Set, T> H;
    Vector w = times(G.v);
    for (Index i = 0; i < b; i++) w[i] *= G.tau, H.v[i] = (*this)(i, 0) - w[i];
    const T lead = H.aim(), overlap = w.dot(H.v.entries);
    Vector z = t().times(H.v);
    for (Index j = 0; j < b; j++) z[j] = H.tau * (z[j] - overlap * G.v[j]);
    subtract(w, G.v, H.v, z);
    setFirstColumn(lead);
    return H;
  }

  // Runs body(j, visit) on the columns of the lower triangle. visit(f) runs f(v, address, mask) on each vector that
  // holds a part of column j, with a mask of zeros above the diagonal and ones elsewhere.
  template <class F>
  void forLowerColumns(F body) const {
    T step[2 * L::count];
    for (int i = 0; i < 2 * L::count; i++) step[i] = i >= L::count;
    Vector::forEachPart([&](int first, int corner) {
      for (int j = corner; j < corner + L::count; j++) {
        body(j, [&](auto visit) {
          Vector::forEachPart([&](int v, int i) {
            if (v == first) visit(v, data + j * stride + i, L::load(step + L::count - (j - corner)));
            if (v > first) visit(v, data + j * stride + i, T{1});
          });
        });
      }
    });
  }

  // D ← HDH, on the lower triangle of a symmetric D.
  void reflectBothSides(const Reflector<Set, T>& H) const {
    const Vector& u = H.v;
    Vector w;
    typename L::Vector sums[Vector::count] = {};
    forLowerColumns([&](int j, auto forEachVector) {
      typename L::Vector dot{};
      forEachVector([&](int v, const T* d, auto) { sums[v] += u[j] * L::load(d), dot += u.part(v) * L::load(d); });
      w[j] = L::sum(dot) - u[j] * (*this)(j, j);
    });
    Vector::forEachPart([&](int v, int i) { L::store(&w[i], H.tau * (w.part(v) + sums[v])); });
    addMultiple(-H.tau / 2 * w.dot(u.entries), u.entries, w.entries, b);
    forLowerColumns([&](int j, auto forEachVector) {
      const T uj = u[j], wj = w[j];
      forEachVector(
          [&](int v, T* d, auto mask) { L::store(d, mask * (L::load(d) - wj * u.part(v) - uj * w.part(v))); });
    });
  }
};

template <class T>
Index orderOf(View<T> band, Index first, Index end) {
  require(band.colMajor && band.rows == 3 * b && band.stride == band.rows && band.cols >= b, "the band is misshapen");
  require(first <= end && end <= band.cols - b, "a sweep is out of range");
  return band.cols - b;
}

// Each step clears a column with a reflector H, and onDiagonal(D, H, sweep, step) applies H to the diagonal block D.
// That returns the reflector with which it has acted from the right, and which the block below must take too.
template <class Set, class T, class F>
void chase(View<T> band, Range sweeps, const ChaseLog<T>& log, F onDiagonal) {
  const Index n = band.cols - b;
  const auto blockAt = [&](Index i, Index j) { return Block<Set, T>{band.data + b + i + j * stride}; };
  // A sweep may follow one step behind the sweep before it. A few go together, and so find their blocks in cache.
  forPieces({sweeps.begin, std::min(sweeps.end, n - 1)}, tuning::sweepsInFlight, [&](Range group) {
    Reflector<Set, T> carried[tuning::sweepsInFlight];
    for (Index time = 0; time < stepsOfSweep(n, group.begin) + group.size(); time++) {
      for (Index lag = 0; lag < std::min(group.size(), time + 1); lag++) {
        const Index sweep = group.begin + lag, step = time - lag, row = sweep + 1 + step * b;
        if (row >= n) continue;
        const auto H =
            step == 0 ? blockAt(row, sweep).clearFirstColumn() : blockAt(row, row - b).passBulge(carried[lag]);
        H.record(log, sweep, step);
        carried[lag] = onDiagonal(blockAt(row, row), H, sweep, step);
      }
    }
  });
}

}  // namespace

double chaseLogLength(Index n) {
  require(n < Index{1} << 20, "the matrix is too large for a log");
  return static_cast<double>(recordStarts(n).back() * ChaseLog<double>::recordLength);
}

template <class T>
void chaseToTridiagonal(View<T> band, Index first, Index end, Span<T> logOfQ) {
  const ChaseLog<T> Q(logOfQ, orderOf(band, first, end));
  withSimd([&](auto set) {
    chase<decltype(set)>(band, {first, end}, Q, [](auto D, const auto& H, Index, Index) {
      D.reflectBothSides(H);
      return H;
    });
  });
}

template <class T>
void chaseToBidiagonal(View<T> band, Index first, Index end, Span<T> logOfQ, Span<T> logOfP) {
  const Index n = orderOf(band, first, end);
  const ChaseLog<T> Q(logOfQ, n), P(logOfP, n);
  withSimd([&](auto set) {
    chase<decltype(set)>(band, {first, end}, Q, [&](auto D, const auto& H, Index sweep, Index step) {
      const auto G = D.t().passBulge(H);
      G.record(P, sweep, step);
      return G;
    });
  });
}

RANKWISE_INSTANTIATE(chaseToTridiagonal);
RANKWISE_INSTANTIATE(chaseToBidiagonal);

}  // namespace rankwise
