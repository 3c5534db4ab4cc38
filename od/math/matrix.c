/* GSL's own BLAS has no vector code, and a tuned one gives other bits on each processor. */
#include "od/math/matrix.h"

#include "core/base/vector_code.h"

enum { TERMS = 4 }; /* added in one pass over a row */

/* Adds to a row of the result the rows of `b`, each times its element of `a`. */
VECTOR_PART void add_rows(size_t count, size_t columns, size_t pitch, double scale, const double *a,
                          size_t step, const double *restrict b, double *restrict out)
{
    size_t k = 0;
    for (; k + TERMS <= count; k += TERMS, a += TERMS * step, b += TERMS * pitch) {
        const double f[TERMS] = {scale * a[0], scale * a[step], scale * a[2 * step],
                                 scale * a[3 * step]};
        for (size_t j = 0; j < columns; j++)
            out[j] = out[j] + f[0] * b[j] + f[1] * b[pitch + j] + f[2] * b[2 * pitch + j] +
                     f[3] * b[3 * pitch + j];
    }
    for (; k < count; k++, a += step, b += pitch) {
        const double factor = scale * *a;
        for (size_t j = 0; j < columns; j++)
            out[j] += factor * b[j];
    }
}

/* A's element (i, k) is a[i down + k across]. B is taken in bands that stay in the cache. */
VECTOR_CODE static void multiply(size_t rows, size_t inner, size_t columns, double scale,
                                 const double a[], size_t down, size_t across, const double b[],
                                 double kept, double out[])
{
    enum { BAND = 32 };
    for (size_t i = 0; kept != 1 && i < rows * columns; i++)
        out[i] = kept == 0 ? 0 : kept * out[i];
    for (size_t k = 0; k < inner; k += BAND)
        for (size_t i = 0; i < rows; i++)
            add_rows(inner - k < BAND ? inner - k : BAND, columns, columns, scale,
                     a + i * down + k * across, across, b + k * columns, out + i * columns);
}

VECTOR_CODE static void subtract_rows(size_t rows, size_t columns, size_t pitch,
                                      const double factors[], const double b[], double out[])
{
    add_rows(rows, columns, pitch, -1, factors, 1, b, out);
}

void matrix_subtract_rows(size_t rows, size_t columns, size_t pitch, const double factors[],
                          const double b[], double out[])
{
    subtract_rows(rows, columns, pitch, factors, b, out);
}

void matrix_ab(size_t rows, size_t inner, size_t columns, double scale, const double a[],
               const double b[], double kept, double out[])
{
    multiply(rows, inner, columns, scale, a, inner, 1, b, kept, out);
}

void matrix_atb(size_t rows, size_t inner, size_t columns, double scale, const double a[],
                const double b[], double kept, double out[])
{
    multiply(rows, inner, columns, scale, a, 1, rows, b, kept, out);
}
