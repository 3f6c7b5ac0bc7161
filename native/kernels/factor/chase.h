// The second stage of a dense reduction: from a band to a tridiagonal or bidiagonal matrix, by chasing bulges.
// Sweep s clears column s with one short reflector, and further ones push the fill that it makes off the matrix.
//
// `band` is column-major, with 3b rows and n + b columns for b = tuning::bandwidth. Entry (i, j) of the matrix is
// band(b + i − j, j), and all else is zero. The matrix has b diagonals below its main one, and none above.
//
// The reflectors go into a log of chaseLogLength(n) zeros, or nowhere if the log is empty.
#pragma once

#include "kernels/view.h"

namespace rankwise {

double chaseLogLength(Index n);

// The sweeps from `first` up to `end` of B ← QᵀBQ, for the symmetric B whose lower triangle is given.
template <class T>
void chaseToTridiagonal(View<T> band, Index first, Index end, Span<T> logOfQ);

// The same for B ← QᵀBP, which ends lower bidiagonal.
template <class T>
void chaseToBidiagonal(View<T> band, Index first, Index end, Span<T> logOfQ, Span<T> logOfP);

// Z ← QZ, for the Q in a finished log. Z has n rows, in either order.
template <class T>
void replayChase(Span<T> log, View<T> Z);

}  // namespace rankwise
