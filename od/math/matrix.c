#include "od/math/matrix.h"

#include <gsl/gsl_cblas.h>

void matrix_ab(size_t rows, size_t inner, size_t columns, double scale, const double a[],
               const double b[], double kept, double out[])
{
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)rows, (int)columns, (int)inner,
                scale, a, (int)inner, b, (int)columns, kept, out, (int)columns);
}

void matrix_atb(size_t rows, size_t inner, size_t columns, double scale, const double a[],
                const double b[], double kept, double out[])
{
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, (int)rows, (int)columns, (int)inner, scale,
                a, (int)rows, b, (int)columns, kept, out, (int)columns);
}
