// The gesdd kernel, linked with a LAPACK whose gesdd never converges. No matrix is known to do that on every CPU.
//   failing-gesdd float64|float32 row|col rows cols stride vectors|values
// It reads the bytes of A, and writes those of A, U, s and Vt.
#include <cmath>
#include <iostream>
#include <string>
#include <vector>

#include "kernels/factor/lapack.h"

namespace {

int failures = 0;

// Like the real routine, it answers a workspace query, and otherwise destroys A.
template <class T>
void fail(int rows, int cols, T* A, int stride, T* work, int size, int* info) {
  *work = 1;
  *info = size < 0 ? 0 : 1;
  if (size < 0) return;
  for (int j = 0; j < cols; j++) std::fill_n(A + j * stride, rows, NAN);
  failures++;
}

template <class T>
void decompose(bool colMajor, int m, int n, int stride, bool vectors) {
  using rankwise::contiguous;
  const int k = std::min(m, n), kept = vectors ? k : 0, stored = stride * (colMajor ? n : m);
  std::vector<T> all(stored + m * kept + k + kept * n, NAN);
  T *const A = all.data(), *const U = A + stored, *const s = U + m * kept, *const Vt = s + k;
  std::cin.read(reinterpret_cast<char*>(A), stored * sizeof(T));
  rankwise::gesdd<T>({A, m, n, stride, colMajor}, contiguous(U, m, kept), {s, k}, contiguous(Vt, kept, n));
  std::cout.write(reinterpret_cast<char*>(A), all.size() * sizeof(T));
}

}  // namespace

extern "C" void dgesdd_(char*, int* m, int* n, double* A, int* stride, double*, double*, int*, double*, int*,
                        double* work, int* size, int*, int* info, size_t) {
  fail(*m, *n, A, *stride, work, *size, info);
}

extern "C" void sgesdd_(char*, int* m, int* n, float* A, int* stride, float*, float*, int*, float*, int*, float* work,
                        int* size, int*, int* info, size_t) {
  fail(*m, *n, A, *stride, work, *size, info);
}

int main(int count, char** words) {
  const std::vector<std::string> a(words + 1, words + count);
  (a[0] == "float32" ? decompose<float> : decompose<double>)(a[1] == "col", std::stoi(a[2]), std::stoi(a[3]),
                                                             std::stoi(a[4]), a[5] == "vectors");
  return failures == 1 ? 0 : 1;
}
