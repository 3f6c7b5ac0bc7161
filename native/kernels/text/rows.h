// The plain rows of a delimited text. Whatever is unusual is left to the reader in lib/io/csv, which has the last word.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// What is done with a field: it is passed over, parsed, listed for the caller unless it is empty, or packed as text.
// Of `words`, a cell that may be a number is listed. Of `labels`, it is packed.
enum class Treatment : int32_t { skip, parse, list, words, labels };

// Reads lines of `text` that end in LF into the rows of A, for as long as they are plain, and returns how many it read.
//
// A plain line has one field for each pair in `fields`, and something in a field that is parsed. A pair is a Treatment,
// and the count of A's columns that the field fills. With more than one, it holds a vector such as [1,2,3].
// `delimiter` is a byte, where a space stands for any run of spaces and tabs. So is `mark`, the decimal one, or it is
// −1. If `allowsGaps`, an empty cell or NA is NaN.
//
// A cell that is not plainly a number, or that equals one of `suspects`, is listed too. A listed cell is NaN in A.
// `listed` gets their count, and then for each its row, its field, its start, its end, and 1 if it was in quotes.
// `starts` gets the start of each line that was read, and of the next. The lines stop where either is full.
//
// `packed`, which is as long as `text` if it is needed, gets the cells of each packed field in turn, with LF between
// them and CR after the last. A cell whose bytes may not be its text as they stand is listed, and is empty there.
template <class T>
double parseRows(Span<uint8_t> text, Span<int32_t> fields, Index delimiter, double mark, bool allowsGaps,
                 Span<double> suspects, View<T> A, Span<int32_t> starts, Span<int32_t> listed, Span<uint8_t> packed);

}  // namespace rankwise
