// The solvers for condensed problems, linked with a LAPACK whose bdsdc and stevx never converge.
// It prints the SVD of a bidiagonal matrix of ones, and the two largest eigenpairs of a tridiagonal one.
#include <cmath>
#include <cstdio>
#include <vector>

#include "kernels/factor/condensed.h"

namespace {

constexpr int n = 6;
int failures = 0;

void fail(double* d, double* e, double* vectors, int* info) {
  *d = *e = *vectors = NAN;
  *info = 1;
  failures++;
}

void print(const std::vector<double>& values) {
  for (const double value : values) std::printf("%.17g ", value);
  std::printf("\n");
}

}  // namespace

extern "C" void dbdsdc_(char*, char*, int*, double* d, double* e, double* U, int*, double*, int*, double*, int*,
                        double*, int*, int* info, size_t, size_t) {
  fail(d, e, U, info);
}

extern "C" void dstevx_(char*, char*, int*, double* d, double* e, double*, double*, int*, int*, double*, int*, double*,
                        double* Z, int*, double*, int*, int*, int* info, size_t, size_t) {
  fail(d, e, Z, info);
}

int main() {
  using rankwise::contiguous;
  std::vector<double> s(n, 1), values(n, 1), e(n - 1, 1), U(n * n), Vt(n * n), Z(n * 2);
  rankwise::bidiagonalSvd<double>({s.data(), n}, {e.data(), n - 1}, contiguous(U.data(), n, n),
                                  contiguous(Vt.data(), n, n));
  rankwise::tridiagonalEigenpairs<double>({values.data(), n}, {e.data(), n - 1}, contiguous(Z.data(), n, 2));
  for (const auto& part : {s, U, Vt, values, Z}) print(part);
  return failures == 2 ? 0 : 1;
}
