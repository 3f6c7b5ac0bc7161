// How the reflectors of a bulge chase are stored.
//
// Step k of sweep s acts on b rows from s + 1 + kb. The same step of a few successive sweeps thus acts on nearly the
// same rows, so those reflectors share a record, and are later applied together while their sums stay in registers.
#pragma once

#include <vector>

#include "kernels/view.h"

namespace rankwise {

constexpr Index sweepsPerRecord = 4;

template <class T>
struct ChaseRecord {
  static constexpr Index rows = tuning::bandwidth + sweepsPerRecord - 1;

  // Column j is the vector of sweep j, and starts in row j.
  T V[rows][sweepsPerRecord];
  // Row j has vᵢᵀvⱼ for i < j, and then τⱼ.
  T overlaps[sweepsPerRecord][sweepsPerRecord];
};

inline Index stepsOfSweep(Index n, Index sweep) { return (n - 2 - sweep + tuning::bandwidth) / tuning::bandwidth; }

// The first record of each group of sweeps, and then the number of records.
inline std::vector<Index> recordStarts(Index n) {
  std::vector<Index> starts{0};
  for (Index sweep = 0; sweep < n - 1; sweep += sweepsPerRecord)
    starts.push_back(starts.back() + stepsOfSweep(n, sweep));
  return starts;
}

template <class T>
class ChaseLog {
 public:
  static constexpr Index recordLength = sizeof(ChaseRecord<T>) / sizeof(T);

  ChaseLog(Span<T> entries, Index n) : entries_(entries), starts_(recordStarts(n)) {
    require(empty() || entries.size == starts_.back() * recordLength, "the log does not match the matrix");
  }

  bool empty() const { return entries_.size == 0; }
  ChaseRecord<T>& at(Index sweep, Index step) const {
    return reinterpret_cast<ChaseRecord<T>*>(entries_.data)[starts_[sweep / sweepsPerRecord] + step];
  }

 private:
  Span<T> entries_;
  std::vector<Index> starts_;
};

}  // namespace rankwise
