/* Each row of U, and of the inverse, is a sum of rows that are already done, which vector code adds
 * (Golub and Van Loan, Matrix Computations, section 4.2; Takahashi, Fagan and Chin, 1973). GSL's
 * routines took a fifth of a large network's fit. */
#include "od/math/cholesky.h"

#include <string.h>

#include "od/math/matrix.h"

static void swap(double *a, double *b)
{
    double was = *a;
    *a = *b;
    *b = was;
}

bool cholesky_factor(const struct cholesky *self, const double matrix[], double least)
{
    size_t n = self->count, *order = self->order;
    double *u = self->factors, *left = self->room, *shares = left + n;
    for (size_t i = 0; i < n; i++) {
        order[i] = i;
        left[i] = matrix[i * n + i];
    }
    for (size_t k = 0; k < n; k++) {
        size_t largest = k, was = order[k];
        for (size_t i = k + 1; i < n; i++)
            largest = left[i] > left[largest] ? i : largest;
        order[k] = order[largest];
        order[largest] = was;
        swap(&left[k], &left[largest]);
        if (!(left[k] > least))
            return false;
        for (size_t i = 0; i < k; i++) {
            swap(&u[i * n + k], &u[i * n + largest]);
            shares[i] = u[i * n + k] * left[i];
        }
        double *row = u + k * n;
        for (size_t j = k + 1; j < n; j++)
            row[j] = matrix[order[k] * n + order[j]];
        matrix_subtract_rows(k, n - k - 1, n, shares, u + k + 1, row + k + 1);
        row[k] = left[k];
        for (size_t j = k + 1; j < n; j++) {
            left[j] -= row[j] * (row[j] / row[k]);
            row[j] /= row[k];
        }
    }
    return true;
}

void cholesky_solve(const struct cholesky *self, double values[])
{
    size_t n = self->count;
    const double *u = self->factors;
    double *x = self->room;
    for (size_t k = 0; k < n; k++)
        x[k] = values[self->order[k]];
    for (size_t k = 0; k < n; k++)
        for (size_t j = k + 1; j < n; j++)
            x[j] -= x[k] * u[k * n + j];
    for (size_t k = n; k-- > 0;) {
        x[k] /= u[k * n + k];
        for (size_t j = k + 1; j < n; j++)
            x[k] -= u[k * n + j] * x[j];
        values[self->order[k]] = x[k];
    }
}

void cholesky_invert(const struct cholesky *self, double inverse[], double room[])
{
    size_t n = self->count;
    memset(room, 0, n * n * sizeof *room);
    for (size_t k = n; k-- > 0;) {
        const double *u = self->factors + k * n;
        double *row = room + k * n;
        if (k + 1 < n)
            matrix_subtract_rows(n - k - 1, n - k - 1, n, u + k + 1, row + n + k + 1, row + k + 1);
        row[k] = 1 / u[k];
        for (size_t j = k + 1; j < n; j++) {
            row[k] -= u[j] * row[j];
            room[j * n + k] = row[j];
        }
    }
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++)
            inverse[self->order[i] * n + self->order[j]] = room[i * n + j];
}
