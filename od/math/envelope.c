/* The bordering form of Cholesky's method (George and Liu, Computer Solution of Large Sparse
 * Positive Definite Systems, 1981, chapter 4). */
#include "od/math/envelope.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"

bool envelope_clear(struct envelope *matrix, size_t count, struct error *error)
{
    if (!ARRAY_RESERVE(matrix->lower, matrix->lower_capacity, count * count, error) ||
        !ARRAY_RESERVE(matrix->first, matrix->first_capacity, count, error))
        return false;
    matrix->count = count;
    memset(matrix->lower, 0, count * count * sizeof *matrix->lower);
    return true;
}

void envelope_release(struct envelope *matrix)
{
    free(matrix->lower);
    free(matrix->first);
    *matrix = (struct envelope){0};
}

/* Solves for the elements from `start` to before `end`; the earlier ones are 0. */
static void substitute(const struct envelope *factor, size_t start, size_t end, double vector[])
{
    for (size_t i = start; i < end; i++) {
        const double *row = factor->lower + i * factor->count;
        double sum = vector[i];
        for (size_t j = factor->first[i] > start ? factor->first[i] : start; j < i; j++)
            sum -= row[j] * vector[j];
        vector[i] = sum / row[i];
    }
}

static size_t leading_zeros(const double vector[], size_t count)
{
    size_t zeros = 0;
    while (zeros < count && vector[zeros] == 0)
        zeros++;
    return zeros;
}

bool envelope_factorise(struct envelope *matrix)
{
    for (size_t i = 0; i < matrix->count; i++) {
        double *row = matrix->lower + i * matrix->count;
        matrix->first[i] = leading_zeros(row, i);
        substitute(matrix, matrix->first[i], i, row);
        for (size_t j = matrix->first[i]; j < i; j++)
            row[i] -= row[j] * row[j];
        if (!(row[i] > 0))
            return false;
        row[i] = sqrt(row[i]);
    }
    return true;
}

void envelope_forward(const struct envelope *factor, double vector[])
{
    substitute(factor, leading_zeros(vector, factor->count), factor->count, vector);
}

void envelope_backward(const struct envelope *factor, double vector[])
{
    for (size_t i = factor->count; i-- > 0;) {
        const double *row = factor->lower + i * factor->count;
        vector[i] /= row[i];
        for (size_t j = factor->first[i]; j < i; j++)
            vector[j] -= row[j] * vector[i];
    }
}

double envelope_solve_small(size_t count, double matrix[], double vector[])
{
    struct envelope factor = {.count = count, .first = (size_t[3]){0}};
    factor.lower = matrix;
    if (!envelope_factorise(&factor))
        return 0;
    envelope_forward(&factor, vector);
    double square = 0;
    for (size_t i = 0; i < count; i++)
        square += vector[i] * vector[i];
    envelope_backward(&factor, vector);
    return square;
}
