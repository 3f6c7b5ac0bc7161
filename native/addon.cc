// The table of exports.
#include <napi.h>

#include "binding/errors.h"
#include "binding/exports.h"
#include "kernels/blas.h"
#include "kernels/dct.h"
#include "kernels/elementwise.h"
#include "kernels/estimates.h"
#include "kernels/householder.h"
#include "kernels/lapack.h"
#include "kernels/norms.h"
#include "kernels/pivots.h"
#include "kernels/random.h"
#include "kernels/skinny.h"
#include "kernels/sparse.h"

namespace rankwise {

// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a template's name.
#define KERNEL(name, code) \
  Kernel { #name, Code::code, bindByPrecision<name<float>, name<double>> }

const std::vector<Kernel>& kernelTable() {
  static const std::vector<Kernel> table{
      KERNEL(combine, own),         KERNEL(fill, own),
      KERNEL(copyUpper, own),       KERNEL(scaleColumns, own),
      KERNEL(swapColumns, own),     KERNEL(permuteColumns, own),
      KERNEL(leadingSigns, own),    KERNEL(frobeniusNorm, own),
      KERNEL(columnNorms, own),     KERNEL(findNonFinite, own),
      KERNEL(gaussian, own),        KERNEL(randomSigns, own),
      KERNEL(sparseSigns, own),     Kernel{"randomWords", Code::own, bindByPrecision<randomWords, randomWords>},
      KERNEL(skinny, own),          KERNEL(sparseMultiply, own),
      KERNEL(densify, own),         KERNEL(sparseNorm, own),
      KERNEL(qrPivots, own),        KERNEL(gemm, library),
      KERNEL(multiply, library),    KERNEL(multiplyInPlace, library),
      KERNEL(gram, library),        KERNEL(trsm, library),
      KERNEL(trmm, library),        KERNEL(estimateCondition, library),
      KERNEL(factorPanel, library), KERNEL(reflect, library),
      KERNEL(expandPanel, library), KERNEL(potrf, library),
      KERNEL(trtri, library),       KERNEL(getrf, library),
      KERNEL(geqrf, library),       KERNEL(geqp3, library),
      KERNEL(orgqr, library),       KERNEL(syevd, library),
      KERNEL(gesdd, library),       KERNEL(dctMix, library),
      KERNEL(dctSample, library),
  };
  return table;
}

}  // namespace rankwise

// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a function's name.
#define EXPORT(name) exports.Set(#name, Napi::Function::New<rankwise::guarded<rankwise::name>>(env, #name))

static Napi::Object initialise(Napi::Env env, Napi::Object exports) {
  EXPORT(kernelNames);
  EXPORT(run);
  EXPORT(runFromWorker);
  EXPORT(submit);
  EXPORT(describe);
  EXPORT(setThreads);
  EXPORT(setSimd);
  EXPORT(prepareMemory);
  return exports;
}

NODE_API_MODULE(rankwise, initialise)
