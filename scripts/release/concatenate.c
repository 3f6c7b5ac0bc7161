// All that LAPACK needs of the Fortran runtime, which not every target has in a form that a shared object can take.
#include <stddef.h>

// result = first // second, cut short or filled with blanks.
void _gfortran_concat_string(size_t length, char* result, size_t firstLength, const char* first, size_t secondLength,
                             const char* second) {
  for (size_t i = 0; i < length; i++)
    result[i] = i < firstLength ? first[i] : i - firstLength < secondLength ? second[i - firstLength] : ' ';
}
