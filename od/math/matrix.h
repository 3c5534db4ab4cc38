/* Products of small dense matrices, stored row by row without gaps. */
#ifndef GEOTDOA_OD_MATH_MATRIX_H
#define GEOTDOA_OD_MATH_MATRIX_H

#include <stddef.h>

/* out = scale A B + kept out, where A is `rows` by `inner` and B `inner` by `columns`. */
void matrix_ab(size_t rows, size_t inner, size_t columns, double scale, const double a[],
               const double b[], double kept, double out[]);
/* The same, with `a` holding the transpose of A. */
void matrix_atb(size_t rows, size_t inner, size_t columns, double scale, const double a[],
                const double b[], double kept, double out[]);
/* Takes from `out` each row of `b` times its factor. Those rows start `pitch` apart. */
void matrix_subtract_rows(size_t rows, size_t columns, size_t pitch, const double factors[],
                          const double b[], double out[]);

#endif
