#include "kernels/factor/tiles.h"

#include <vector>

#include "kernels/elementwise/elementwise.h"
#include "kernels/factor/householder.h"
#include "kernels/products/blas.h"

namespace rankwise {
namespace {

// Runs body(columns, their T) on each panel of `count` reflectors.
template <class T, class F>
void forPanels(View<T> factors, Index count, bool forwards, F body) {
  require(factors.colMajor && factors.rows > 0 && factors.cols >= count, "the tile and its factors do not conform");
  const Index size = factors.rows, panels = (count + size - 1) / size;
  for (Index p = 0; p < panels; p++) {
    const Index begin = size * (forwards ? p : panels - 1 - p), width = std::min(size, count - begin);
    body(Range{begin, begin + width}, factors.block(0, begin, width, width));
  }
}

// Columns are independent, so the threads never wait for each other between panels.
template <class T, class F>
void shareColumns(View<T> V, View<T> C, F body) {
  splitRange(C.cols, threadsForFlops(2 * C.entries() * V.cols), tuning::columnGrain, body);
}

struct TileTask {
  Index k, i, j;
};

template <class T>
struct Tiling {
  View<T> A, factors, C;
  Index height, width;
  bool transpose;

  Index rowCount() const { return (A.rows + height - 1) / height; }

  View<T> tile(View<T> M, Index i, Index j) const {
    return M.block(i * height, j * width, std::min(height, M.rows - i * height), std::min(width, M.cols - j * width));
  }

  // Copied, because JavaScript could change the numbers after they have been checked.
  std::vector<TileTask> checked(Span<int32_t> numbers) const {
    require(height > 0 && width > 0 && (height == width || (A.cols <= width && width < height)) && !A.empty() &&
                C.rows == A.rows && factors.cols == A.cols && factors.rows % rowCount() == 0 && numbers.size % 3 == 0,
            "runTileTasks: the shapes do not conform");
    std::vector<TileTask> tasks;
    for (Index at = 0; at < numbers.size; at += 3) {
      const TileTask task{numbers[at], numbers[at + 1], numbers[at + 2]};
      require(0 <= task.k && task.k <= task.i && task.i < rowCount() && task.k * width < A.cols && task.j >= -1 &&
                  task.j * width < C.cols,
              "runTileTasks: a task is out of range");
      tasks.push_back(task);
    }
    return tasks;
  }

  void run(TileTask task) const {
    const auto [k, i, j] = task;
    const View<T> V = tile(A, i, k);
    const Index band = factors.rows / rowCount();
    const View<T> own = factors.block(i * band, k * width, band, V.cols);
    if (j < 0 && i == k) factorTile(V, own);
    else if (j < 0) factorPair(tile(A, k, k).rowsIn({0, V.cols}), V, own);
    else if (i == k) reflectTile(V, own, transpose, tile(C, k, j));
    else reflectPair(V, own, transpose, tile(C, k, j).rowsIn({0, V.cols}), tile(C, i, j));
  }
};

}  // namespace

template <class T>
void factorTile(View<T> A, View<T> factors) {
  forPanels(factors, std::min(A.rows, A.cols), true, [&](Range cols, View<T> factor) {
    const View<T> below = A.rowsIn({cols.begin, A.rows});
    factorPanel(below.colsIn(cols), factor);
    reflect(below.colsIn(cols), factor, true, below.colsIn({cols.end, A.cols}));
  });
}

template <class T>
void reflectTile(View<T> V, View<T> factors, bool transpose, View<T> C) {
  require(C.rows == V.rows, "reflectTile: the shapes do not conform");
  shareColumns(V, C, [&](Range own) {
    forPanels(factors, std::min(V.rows, V.cols), transpose, [&](Range cols, View<T> factor) {
      const Range below{cols.begin, V.rows};
      reflect(V.rowsIn(below).colsIn(cols), factor, transpose, C.rowsIn(below).colsIn(own));
    });
  });
}

template <class T>
void factorPair(View<T> R, View<T> A, View<T> factors) {
  require(R.rows == A.cols && R.cols == A.cols, "factorPair: the shapes do not conform");
  forPanels(factors, A.cols, true, [&](Range cols, View<T> factor) {
    const Index width = cols.size();
    const Range rest{cols.end, A.cols};
    const Temporary<T> stack(width + A.rows, width);
    const View<T> corner = R.rowsIn(cols).colsIn(cols), below = stack.rowsIn({width, stack.rows});
    copyUpper<T>(1, corner, stack.rowsIn({0, width}));
    copy(A.colsIn(cols), below);
    factorPanel<T>(stack, factor);
    for (Index j = 0; j < width; j++) {
      for (Index i = 0; i <= j; i++) corner(i, j) = stack(i, j);
    }
    copy(below, A.colsIn(cols));
    reflectPair(below, factor, true, R.rowsIn(cols).colsIn(rest), A.colsIn(rest));
  });
}

template <class T>
void absorbRows(View<T> R, View<T> A) {
  require(R.rows == A.cols && R.cols == A.cols, "absorbRows: the shapes do not conform");
  if (A.empty()) return;
  const Index n = A.cols;
  const auto reduce = [&](View<T> triangle, View<T> rows) {
    factorPair<T>(triangle, rows, Temporary<T>(std::min(n, tuning::absorbPanelWidth), n));
  };
  const int parts =
      std::min(threadsForFlops(2 * A.entries() * n), threadsFor(A.entries() / (tuning::absorbRowsPerColumn * n * n)));
  if (parts == 1) return reduce(R, A);
  const Temporary<T> others((parts - 1) * n, n);
  fill<T>(others, 0, 0);
  inParallel(parts, [&](int part) {
    reduce(part == 0 ? R : others.rowsIn({(part - 1) * n, part * n}), A.rowsIn(share(A.rows, part, parts)));
  });
  reduce(R, others);
}

template <class T>
void reflectPair(View<T> V, View<T> factors, bool transpose, View<T> top, View<T> C) {
  require(C.rows == V.rows && top.rows == V.cols && top.cols == C.cols, "reflectPair: the shapes do not conform");
  shareColumns(V, C, [&](Range own) {
    forPanels(factors, V.cols, transpose, [&](Range cols, View<T> factor) {
      const View<T> head = top.rowsIn(cols).colsIn(own), tail = C.colsIn(own);
      // The order is chosen as in reflect.
      const Temporary<T> W(own.size(), cols.size(), !C.colMajor || cols.size() <= tuning::skinnyAlwaysWidth);
      multiply<T>(1, tail.t(), V.colsIn(cols), 0, W);
      axpby<T>(1, head.t(), 1, W);
      trmm<T>(W, transpose ? factor : factor.t(), transpose);
      axpby<T>(-1, W.t(), 1, head);
      multiply<T>(-1, V.colsIn(cols), W.t(), 1, tail);
    });
  });
}

template <class T>
void runTileTasks(View<T> A, View<T> factors, View<T> C, Index height, Index width, bool transpose,
                  Span<int32_t> tasks) {
  const Tiling<T> tiling{A, factors, C, height, width, transpose};
  const std::vector<TileTask> list = tiling.checked(tasks);
  // One column of tiles is a chain, so there the threads share each task.
  const int threads = C.cols > width ? threadsFor(static_cast<double>(list.size())) : 1;
  if (threads == 1) {
    for (const TileTask task : list) tiling.run(task);
    return;
  }
  requireTeam(threads);
  const IndependentParts independent;
  std::exception_ptr failure;
#pragma omp parallel num_threads(threads)
#pragma omp single
  for (const TileTask task : list) {
    // A tile goes by its first entry.
    [[maybe_unused]] T* const reflectors = tiling.tile(A, task.i, task.k).data;
    [[maybe_unused]] T* const upper =
        (task.j < 0 ? tiling.tile(A, task.k, task.k) : tiling.tile(C, task.k, task.j)).data;
    [[maybe_unused]] T* const lower = task.j < 0 ? reflectors : tiling.tile(C, task.i, task.j).data;
#pragma omp task firstprivate(task) depend(in : reflectors[0]) depend(inout : upper[0], lower[0])
    try {
      tiling.run(task);
    } catch (...) {
#pragma omp critical
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

RANKWISE_INSTANTIATE(factorTile);
RANKWISE_INSTANTIATE(reflectTile);
RANKWISE_INSTANTIATE(factorPair);
RANKWISE_INSTANTIATE(absorbRows);
RANKWISE_INSTANTIATE(reflectPair);
RANKWISE_INSTANTIATE(runTileTasks);

}  // namespace rankwise
