/* Gravity fields that come from files. */
#include "od/motion/gravity.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "core/base/array.h"

/* Up to here the terms cost little. */
enum { ALWAYS_FELT_DEGREE = 20 };

static const double least_felt_m = 1e-3;

struct gravity_field *gravity_field_create(const struct gravity_field *like,
                                           double (**coefficients)[2], struct error *error)
{
    if (!(fabs(like->gm_m3_s2 / gravity_eigen_6s.gm_m3_s2 - 1) < 0.01 &&
          fabs(like->radius_m / gravity_eigen_6s.radius_m - 1) < 0.01)) {
        error_set(error, ERROR_FAILED,
                  "a gravity constant of %g m3/s2 and a radius of %g m are not the Earth's",
                  like->gm_m3_s2, like->radius_m);
        return NULL;
    }
    struct block {
        struct gravity_field field;
        char name[GRAVITY_NAME_SIZE];
        double coefficients[][2];
    } * block;
    size_t size = (size_t)gravity_place(like->degree + 1, 0) * sizeof **coefficients;
    if (!(block = array_create(1, sizeof *block + size, error)))
        return NULL;
    snprintf(block->name, sizeof block->name, "%s", like->name);
    block->coefficients[0][0] = 1;
    if (like->coefficients)
        memcpy(block->coefficients, like->coefficients, size);
    *coefficients = block->coefficients;
    block->field = (struct gravity_field){block->name,
                                          like->gm_m3_s2,
                                          like->radius_m,
                                          like->degree,
                                          (const double(*)[2])block->coefficients,
                                          block};
    return &block->field;
}

bool gravity_is_plausible(int degree, bool is_whole_c, double value)
{
    return fabs(value - (degree == 0 && is_whole_c)) < 0.01;
}

/* A degree's rms acceleration over the square of the mean motion is about how far it moves the
 * satellite. */
int gravity_degree_felt(const struct gravity_field *field, double lowest_m)
{
    int n = field->degree;
    for (; n > ALWAYS_FELT_DEGREE; n--) {
        double squares = 0;
        for (int place = gravity_place(n, 0); place < gravity_place(n + 1, 0); place++)
            for (int k = 0; k < 2; k++)
                squares += field->coefficients[place][k] * field->coefficients[place][k];
        if (lowest_m * pow(field->radius_m / lowest_m, n) * (n + 1) * sqrt(squares) > least_felt_m)
            break;
    }
    return n;
}
