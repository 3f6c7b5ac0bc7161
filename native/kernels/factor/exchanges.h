// Column exchanges in a triangular factor. R is row-major and upper trapezoidal, with its zeros stored.
//
// A plane rotation is three numbers: i, c and s. It turns rows i and i + 1, x and y, into cx + sy and cy − sx.
#pragma once

#include "kernels/elementwise/random.h"
#include "kernels/view.h"

namespace rankwise {

// Moves a column, shifting those between by one place, and restores the triangle. Writes the
// rotations that did so, fewer than R has rows, and returns how many there were.
template <class T>
double shiftColumn(View<T> R, Index from, Index to, Span<double> rotations);

// Applies the rotations to the rows of C, which may have either order, or undoes them.
template <class T>
void replayRotations(View<T> C, Span<double> rotations, bool undo);

// The next two take a square R, or one that lacks its last row, which then counts as zero.

// Inverse iteration from a random start, safe from overflow. Writes unit estimates of the singular
// vectors of R's least singular value, and returns ‖Rᵀu‖, which is never below that value.
template <class T>
double weakestDirection(View<T> R, Key key, Span<T> u, Span<T> v);

// The factor by which the volume of all columns but the last grows if the last replaces `column`.
template <class T>
double exchangeGain(View<T> R, Index column);

// The largest hypot(W(i, j), rowNorms[i]·columnNorms[j]), for a row-major W. Writes its i and j.
// Not finite if one of them is not.
template <class T>
double bestExchange(View<T> W, Span<double> rowNorms, Span<double> columnNorms, Span<int32_t> position);

}  // namespace rankwise
