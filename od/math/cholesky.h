/* Cholesky's factors with pivoting, P A P' = U' D U, of a symmetric matrix stored row by row. */
#ifndef GEOTDOA_OD_MATH_CHOLESKY_H
#define GEOTDOA_OD_MATH_CHOLESKY_H

#include <stdbool.h>
#include <stddef.h>

/* The arrays are the caller's. */
struct cholesky {
    size_t count;
    double *factors; /* square: D on the diagonal, and U above it */
    size_t *order;   /* the row of A at each place */
    double *room;    /* twice `count` long */
};

/* `matrix` is A, whole. False if a pivot is not above `least`; the factors are then of no use. */
bool cholesky_factor(const struct cholesky *self, const double matrix[], double least);
/* Turns b into the solution of A x = b. */
void cholesky_solve(const struct cholesky *self, double values[]);
/* `room` is square too. */
void cholesky_invert(const struct cholesky *self, double inverse[], double room[]);

#endif
