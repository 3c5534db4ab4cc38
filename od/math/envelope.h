/* A symmetric positive definite matrix whose rows are 0 before some column, as a chain's normal
 * matrix is. Its Cholesky factor L has the same envelope, and the work follows that alone. */
#ifndef GEOTDOA_OD_MATH_ENVELOPE_H
#define GEOTDOA_OD_MATH_ENVELOPE_H

#include <stddef.h>

#include "core/base/error.h"

/* Zeroed, it is empty. */
struct envelope {
    size_t count;
    double *lower; /* count by count; only the lower triangle is used */
    size_t *first; /* a row: its first column that is not 0 */
    size_t lower_capacity, first_capacity;
};

/* Makes it a matrix of zeros. */
bool envelope_clear(struct envelope *matrix, size_t count, struct error *error);
void envelope_release(struct envelope *matrix);

/* Puts L in its place. False if it is not positive definite. */
bool envelope_factorise(struct envelope *matrix);
/* These multiply a vector by the inverse of L, and by that of its transpose. */
void envelope_forward(const struct envelope *factor, double vector[]);
void envelope_backward(const struct envelope *factor, double vector[]);

/* For a full matrix M of up to three rows, which is spoilt. Turns g into M^-1 g, and returns
 * g' M^-1 g; 0 if M is not positive definite. */
double envelope_solve_small(size_t count, double matrix[], double vector[]);

#endif
