#include "kernels/factor/active-set.h"

#include <atomic>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "kernels/elementwise/elementwise.h"
#include "kernels/vectors.h"

namespace rankwise {
namespace {

// One right-hand side. W = Qᵀ[R[:, order], c − R·(the held part of x)], where Q makes the leading, free columns
// upper triangular. The others are held: at a bound, or where they began.
template <class Set, class T>
struct ActiveSet {
  View<T> W;
  T noise;
  Index n = W.cols - 1, freed = 0;
  T* x = nullptr;
  std::vector<Index> order = std::vector<Index>(n);
  std::vector<T> lower = std::vector<T>(n), upper = lower, z = lower, sums = std::vector<T>(n + 1);
  std::vector<T> v = std::vector<T>(W.rows);

  void begin(View<T> R, View<T> c) {
    copy(R, W.colsIn({0, n}));
    copy(c, W.colsIn({n, n + 1}));
    std::iota(order.begin(), order.end(), 0);
    freed = 0;
    for (Index j = 0; j < n; j++) {
      x[j] = std::min(std::max(T{0}, lower[j]), upper[j]);
      addToRightSide(j, -x[j]);
    }
  }

  void addToRightSide(Index j, T factor) const {
    for (Index i = 0; i < W.rows && factor != 0; i++) W(i, n) += factor * W(i, j);
  }

  // sums ← the rows below the triangle, weighted by v.
  void sumRows() {
    std::fill(sums.begin(), sums.end(), T{0});
    for (Index i = freed; i < W.rows; i++) addMultiple(v[i], W.at(i, freed), &sums[freed], n + 1 - freed);
  }

  // v ← column j. Returns its length below the triangle.
  T readColumn(Index j) {
    for (Index i = 0; i < W.rows; i++) v[i] = W(i, j);
    return std::sqrt(dot<Set>(v.data() + freed, v.data() + freed, W.rows - freed));
  }

  // The held column along which the residual falls fastest, or −1 if none takes more than rounding off it.
  Index entering() {
    readColumn(n);
    sumRows();
    T size = std::sqrt(dot<Set>(v.data(), v.data(), W.rows));
    for (Index j = 0; j < n; j++) size += std::abs(x[j]);
    for (Index j = freed; j < n; j++) {
      const Index at = order[j];
      if (sums[j] > 0 ? x[at] >= upper[at] : x[at] <= lower[at]) sums[j] = 0;
    }
    while (freed < n) {
      const auto best = std::max_element(&sums[freed], &sums[n], [](T a, T b) { return std::abs(a) < std::abs(b); });
      const T slope = std::abs(*best);
      if (!(slope > 0)) break;
      const Index j = best - sums.data();
      const T length = readColumn(j);
      if (length > noise && slope > 2 * std::numeric_limits<T>::epsilon() * size * length) return j;
      *best = 0;
    }
    return -1;
  }

  // Adds column j to the triangle, by a reflector.
  void release(Index j) {
    addToRightSide(j, x[order[j]]);
    for (Index i = 0; i < W.rows; i++) std::swap(W(i, j), W(i, freed));
    std::swap(order[j], order[freed]);
    const T length = readColumn(freed), diagonal = v[freed] < 0 ? length : -length;
    v[freed] -= diagonal;
    sumRows();
    const T factor = 1 / (diagonal * v[freed]);
    for (Index i = freed; i < W.rows; i++) {
      addMultiple(factor * v[i], &sums[freed], W.at(i, freed), n + 1 - freed);
      W(i, freed) = i == freed ? diagonal : 0;
    }
    freed++;
  }

  // Takes column j out of the triangle, which rotations mend.
  void hold(Index j) {
    addToRightSide(j, -x[order[j]]);
    for (Index i = 0; i < freed; i++) std::rotate(W.at(i, j), W.at(i, j + 1), W.at(i, freed));
    std::rotate(order.begin() + j, order.begin() + j + 1, order.begin() + freed);
    freed--;
    for (Index i = j; i < freed; i++) {
      if (W(i + 1, i) == 0) continue;
      Rotation<T>(W(i, i), W(i + 1, i)).apply(W.at(i, i), W.at(i + 1, i), n + 1 - i);
      W(i + 1, i) = 0;
    }
  }

  // Moves x towards the least-squares solution z on the free columns. Returns whether it got there before a bound.
  bool advance() {
    for (Index i = freed - 1; i >= 0; i--) {
      z[i] = (W(i, n) - dot<Set>(W.at(i, i + 1), z.data() + i + 1, freed - 1 - i)) / W(i, i);
    }
    Index blocking = -1;
    T share = 1, stop = 0;
    for (Index i = 0; i < freed; i++) {
      const Index at = order[i];
      if (!(z[i] < lower[at] || z[i] > upper[at])) continue;
      const T bound = z[i] < lower[at] ? lower[at] : upper[at], reach = (bound - x[at]) / (z[i] - x[at]);
      if (blocking >= 0 && reach >= share) continue;
      blocking = i;
      share = reach;
      stop = bound;
    }
    for (Index i = 0; i < freed; i++) {
      const Index at = order[i];
      x[at] = blocking < 0 ? z[i] : std::min(std::max(x[at] + share * (z[i] - x[at]), lower[at]), upper[at]);
    }
    if (blocking < 0) return true;
    x[order[blocking]] = stop;
    hold(blocking);
    return false;
  }

  // Frees or holds one column. Returns false at the optimum.
  bool step() {
    if (!advance()) return true;
    const Index j = entering();
    if (j >= 0) release(j);
    return j >= 0;
  }
};

// What a slot's state holds, before the order of the columns.
enum Field { finishedField, stepsField, freedField, fieldCount };

}  // namespace

template <class T>
bool activeSetSteps(View<T> R, View<T> C, Span<double> lower, Span<double> upper, Span<double> scales, double noise,
                    View<T> X, View<T> work, Span<int32_t> state, double flops) {
  const Index n = R.cols, slots = state.size / (n + fieldCount);
  require(!R.empty() && C.rows == R.rows && X.rows == n && X.cols == C.cols && X.colMajor && lower.size == n &&
              upper.size == n && scales.size == C.cols,
          "activeSetSteps: the shapes do not conform");
  require(slots > 0 && work.rows == slots * R.rows && work.cols == n + 1 && !work.colMajor,
          "activeSetSteps: the slots do not conform");
  // Exact arithmetic cannot cycle, and seldom takes 3n steps. The caller's check of the result sees one that was cut
  // off.
  const Index mostSteps = 30 * n + 100;
  std::atomic<bool> unfinished{false};
  splitRange(slots, threadsForFlops(R.entries() * n * C.cols), 1, [&](Range own) {
    withSimd([&](auto set) {
      for (Index slot = own.begin; slot < own.end; slot++) {
        int32_t* const saved = &state[slot * (n + fieldCount)];
        ActiveSet<decltype(set), T> problem{work.rowsIn({slot * R.rows, (slot + 1) * R.rows}), static_cast<T>(noise)};
        Index finished = saved[finishedField], steps = saved[stepsField];
        problem.freed = saved[freedField];
        std::copy_n(saved + fieldCount, n, problem.order.begin());
        require(finished >= 0 && steps >= 0 && problem.freed >= 0 && problem.freed <= std::min(n, R.rows) &&
                    std::all_of(problem.order.begin(), problem.order.end(), [&](Index j) { return j >= 0 && j < n; }),
                "activeSetSteps: the state is damaged");

        double spent = 0;
        for (Index j = slot + finished * slots; j < C.cols && spent < flops; j += slots) {
          problem.x = X.at(0, j);
          for (Index i = 0; i < n; i++) {
            problem.lower[i] = static_cast<T>(lower[i] * scales[j]);
            problem.upper[i] = static_cast<T>(upper[i] * scales[j]);
          }
          if (steps == 0) problem.begin(R, C.colsIn({j, j + 1}));
          bool going = true;
          for (; going && spent < flops; spent += 6 * R.entries() + tuning::activeSetOverhead * n)
            going = ++steps < mostSteps && problem.step();
          if (going) break;
          finished++;
          steps = 0;
        }

        saved[finishedField] = static_cast<int32_t>(finished);
        saved[stepsField] = static_cast<int32_t>(steps);
        saved[freedField] = static_cast<int32_t>(problem.freed);
        std::copy(problem.order.begin(), problem.order.end(), saved + fieldCount);
        if (slot + finished * slots < C.cols) unfinished = true;
      }
    });
  });
  return unfinished;
}

RANKWISE_INSTANTIATE(activeSetSteps);

}  // namespace rankwise
