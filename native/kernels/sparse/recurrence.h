// Three-term recurrences in a square CSR matrix, which multiply one narrow block hundreds of times.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// Numbers the rows and columns of A breadth first, which puts the neighbours of a node in a mesh close together. Row i
// becomes row places[i] of the matrix in the last three arrays. Returns its reach: the most that |row − column| is.
template <class T>
double renumber(Sparse<T> A, Span<int32_t> places, Span<T> data, Span<int32_t> indptr, Span<int32_t> indices);

// For each row w of W: Y ← αAZ + βZ − Y + R·diag(w), and then Y and Z change roles. A has at most this reach. The dense
// matrices are packed and row-major, and each row is as long as a cache line. The bits do not depend on the threads.
template <class T>
void recurrence(double alpha, Sparse<T> A, double beta, Index reach, View<T> W, View<T> R, View<T> Z, View<T> Y);

// How many entries of A's memory come before its first whole cache line. A row that starts there is one read, not two.
template <class T>
double entriesBeforeLine(View<T> A);

}  // namespace rankwise
