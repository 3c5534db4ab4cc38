/* A polynomial between two points of a curve that may have kinks, through those of the points round
 * them that lie smoothest. This is the essentially non-oscillatory interpolation of Harten,
 * Engquist, Osher and Chakravarthy (1987), with a test of whether the interval itself holds a kink.
 */
#ifndef GEOTDOA_OD_STENCIL_H
#define GEOTDOA_OD_STENCIL_H

#include <stdbool.h>

enum { STENCIL_SIDE = 8, STENCIL_KNOTS = 2 * STENCIL_SIDE };

/* The interval runs from x = 0 to 1. A point whose slope is known makes two equal knots. */
struct knot {
    double x, value_m[3], slope_m[3];
    double noise_m; /* how far off the value may be, and the slope too */
};

/* Those from `first` to before `end` are set, rising in x. The interval's ends are the knots before
 * and at STENCIL_SIDE. */
struct stencil {
    struct knot knots[STENCIL_KNOTS];
    int first, end;
};

struct stencil_fit {
    bool smooth; /* the polynomial is good to about a metre, beyond the noise */
    /* The step within the interval that would explain how rough the chosen knots are, and the one
     * that their noise could. The first is infinite if the knots are too few to tell. */
    double roughness_m, noise_m;
    int count;
    double x[STENCIL_KNOTS], differences_m[STENCIL_KNOTS][3]; /* Newton's form */
};

void stencil_fit(const struct stencil *stencil, struct stencil_fit *fit);
void stencil_fit_evaluate(const struct stencil_fit *fit, double x, double value_m[3],
                          double slope_m[3]);

#endif
