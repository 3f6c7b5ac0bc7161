// The table of exports.
#include <napi.h>

#include "binding/errors.h"
#include "binding/exports.h"
#include "binding/pin.h"
#include "kernels/elementwise/balance.h"
#include "kernels/elementwise/elementwise.h"
#include "kernels/elementwise/gather.h"
#include "kernels/elementwise/moments.h"
#include "kernels/elementwise/norms.h"
#include "kernels/elementwise/random.h"
#include "kernels/elementwise/symmetric.h"
#include "kernels/factor/active-set.h"
#include "kernels/factor/chase.h"
#include "kernels/factor/condensed.h"
#include "kernels/factor/elimination.h"
#include "kernels/factor/estimates.h"
#include "kernels/factor/exchanges.h"
#include "kernels/factor/householder.h"
#include "kernels/factor/lapack.h"
#include "kernels/factor/ldl.h"
#include "kernels/factor/pivots.h"
#include "kernels/factor/small.h"
#include "kernels/factor/tiles.h"
#include "kernels/factor/updates.h"
#include "kernels/products/blas.h"
#include "kernels/products/convolve.h"
#include "kernels/products/dct.h"
#include "kernels/products/fused.h"
#include "kernels/products/precise.h"
#include "kernels/products/tensor.h"
#include "kernels/sparse/band-order.h"
#include "kernels/sparse/band-qr.h"
#include "kernels/sparse/band.h"
#include "kernels/sparse/densify.h"
#include "kernels/sparse/recurrence.h"
#include "kernels/sparse/sparse.h"
#include "kernels/text/lines.h"
#include "kernels/text/rows.h"
#include "kernels/text/totals.h"
#include "runtime/process.h"

namespace rankwise {

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a template's name.
#define KERNEL(name, code) \
  Kernel { #name, Code::code, bindByPrecision<name<float>, name<double>> }
#define UNTYPED_KERNEL(name, code) \
  Kernel { #name, Code::code, bindByPrecision<name, name> }
// NOLINTEND(bugprone-macro-parentheses)

const std::vector<Kernel>& kernelTable() {
  static const std::vector<Kernel> table{
      KERNEL(axpby, own),
      KERNEL(fill, own),
      KERNEL(copyUpper, own),
      KERNEL(widen, own),
      KERNEL(scaleColumns, own),
      KERNEL(dropSmall, own),
      KERNEL(swapColumns, own),
      KERNEL(permuteColumns, own),
      KERNEL(leadingSigns, own),
      KERNEL(frobeniusNorm, own),
      KERNEL(columnNorms, own),
      KERNEL(weightedNorms, own),
      KERNEL(findNonFinite, own),
      KERNEL(gaussian, own),
      KERNEL(randomSigns, own),
      KERNEL(sparseSigns, own),
      UNTYPED_KERNEL(randomWords, own),
      KERNEL(sparseMultiply, own),
      KERNEL(renumber, own),
      KERNEL(recurrence, own),
      KERNEL(entriesBeforeLine, own),
      KERNEL(densify, own),
      KERNEL(sparseNorm, own),
      KERNEL(qrPivots, own),
      KERNEL(shiftColumn, own),
      KERNEL(replayRotations, own),
      KERNEL(weakestDirection, own),
      KERNEL(exchangeGain, own),
      KERNEL(bestExchange, own),
      KERNEL(densifyBlock, own),
      KERNEL(densifyColumns, own),
      KERNEL(sparseProduct, own),
      KERNEL(isCanonical, own),
      KERNEL(canonicalise, own),
      KERNEL(columnMoments, own),
      KERNEL(sparseMoments, own),
      KERNEL(standardise, own),
      KERNEL(absoluteSums, own),
      KERNEL(sparseAbsoluteSums, own),
      KERNEL(preciseResidual, own),
      KERNEL(sparsePreciseResidual, own),
      KERNEL(gatherColumns, own),
      KERNEL(gatherSparseColumns, own),
      KERNEL(signedLu, own),
      KERNEL(solveScaled, own),
      KERNEL(absorbRow, own),
      KERNEL(extractRow, own),
      KERNEL(symmetrise, own),
      KERNEL(mirrorUpper, own),
      KERNEL(ldlPanel, own),
      KERNEL(activeSetSteps, own),
      KERNEL(gatherFibres, own),
      KERNEL(scatterFibres, own),
      KERNEL(scaleByRows, own),
      KERNEL(balance, own),
      KERNEL(unbalance, own),
      KERNEL(equilibrate, own),
      KERNEL(gramProduct, own),
      KERNEL(parseRows, own),
      KERNEL(addTotals, own),
      UNTYPED_KERNEL(countLines, own),
      UNTYPED_KERNEL(chaseLogLength, own),
      KERNEL(chaseToTridiagonal, own),
      KERNEL(chaseToBidiagonal, own),
      KERNEL(replayChase, own),
      UNTYPED_KERNEL(measureBand, lapack),
      UNTYPED_KERNEL(orderBand, lapack),
      UNTYPED_KERNEL(factorBand, lapack),
      UNTYPED_KERNEL(solveByBand, lapack),
      UNTYPED_KERNEL(inverseRowNorms, lapack),
      UNTYPED_KERNEL(bandNullVectors, lapack),
      KERNEL(tridiagonalEigenpairs, lapack),
      KERNEL(bidiagonalSvd, lapack),
      KERNEL(reflectSymmetric, library),
      KERNEL(multiplySlabs, library),
      KERNEL(convolveColumns, library),
      KERNEL(factorLeaves, library),
      KERNEL(expandLeaves, library),
      KERNEL(factorLuPanel, library),
      KERNEL(solveByLu, library),
      KERNEL(inverseNorm, library),
      KERNEL(solveUnitLower, library),
      KERNEL(gemm, library),
      KERNEL(multiply, library),
      KERNEL(multiplyInPlace, library),
      KERNEL(gram, library),
      KERNEL(standardisedGram, library),
      KERNEL(trsm, library),
      KERNEL(trmm, library),
      KERNEL(estimateCondition, library),
      KERNEL(factorPanel, library),
      KERNEL(reflect, library),
      KERNEL(beginReflection, library),
      KERNEL(expandPanel, library),
      KERNEL(factorTile, library),
      KERNEL(reflectTile, library),
      KERNEL(factorPair, library),
      KERNEL(absorbRows, library),
      KERNEL(reflectPair, library),
      KERNEL(runTileTasks, library),
      KERNEL(potrf, lapack),
      KERNEL(trtri, library),
      KERNEL(getrf, library),
      KERNEL(geqrf, lapack),
      KERNEL(geqp3, lapack),
      KERNEL(orgqr, lapack),
      KERNEL(syevd, lapack),
      KERNEL(gelsd, lapack),
      KERNEL(thinSvd, lapack),
      KERNEL(gesddInPlace, lapack),
      KERNEL(dctMix, library),
      KERNEL(dctSample, library),
      Kernel{"concurrently", Code::library, bindLanes},
  };
  return table;
}

}  // namespace rankwise

// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a function's name.
#define EXPORT(name) exports.Set(#name, Napi::Function::New<rankwise::guarded<rankwise::name>>(env, #name))

static Napi::Object initialise(Napi::Env env, Napi::Object exports) {
  rankwise::prepareProcess();
  rankwise::findPinning(env);
  EXPORT(kernelNames);
  EXPORT(run);
  EXPORT(runFromWorker);
  EXPORT(submit);
  EXPORT(resume);
  EXPORT(abandon);
  EXPORT(describe);
  EXPORT(setThreads);
  EXPORT(setSimd);
  EXPORT(fitBlas);
  EXPORT(prepareMemory);
  EXPORT(readAhead);
  EXPORT(readLines);
  if (rankwise::needsExitStatus()) EXPORT(noteExit);
  return exports;
}

NODE_API_MODULE(rankwise, initialise)
