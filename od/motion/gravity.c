/* Cunningham's recursion for the solid harmonics V and W (Montenbruck and Gill, Satellite Orbits,
 * 2000, chapter 3), rescaled to normalised terms so that no degree overflows. */
#include "od/motion/gravity.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"

struct harmonic {
    double v, w;
    double from_one_below, from_two_below; /* factors of the recursion in degree */
    /* Factors of the harmonics of the next degree, at the orders m - 1, m and m + 1. */
    double to_lower, to_same, to_higher;
};

struct gravity {
    const struct gravity_field *field;
    struct harmonic terms[]; /* to one degree more than the field */
};

static struct harmonic factors(double n, double m)
{
    struct harmonic term = {0};
    if (n > m)
        term.from_one_below = sqrt((2 * n + 1) * (2 * n - 1) / ((n + m) * (n - m)));
    else if (n > 0)
        term.from_one_below = sqrt((m == 1 ? 2 : 1) * (2 * m + 1) / (2 * m));
    if (n > m + 1)
        term.from_two_below =
            sqrt((2 * n + 1) * (n + m - 1) * (n - m - 1) / ((2 * n - 3) * (n + m) * (n - m)));
    double ratio = (2 * n + 1) / (2 * n + 3);
    term.to_same = sqrt(ratio * (n + m + 1) * (n - m + 1));
    term.to_higher = 0.5 * sqrt((m == 0 ? 2 : 1) * ratio * (n + m + 1) * (n + m + 2));
    term.to_lower = 0.5 * sqrt((m == 1 ? 2 : 1) * ratio * (n - m + 1) * (n - m + 2));
    return term;
}

struct gravity *gravity_create(const struct gravity_field *field, struct error *error)
{
    size_t count = (size_t)gravity_place(field->degree + 2, 0);
    struct gravity *gravity =
        array_create(1, sizeof *gravity + count * sizeof *gravity->terms, error);
    if (!gravity)
        return NULL;
    gravity->field = field;
    for (int n = 0; n <= field->degree + 1; n++)
        for (int m = 0; m <= n; m++)
            gravity->terms[gravity_place(n, m)] = factors(n, m);
    return gravity;
}

void gravity_destroy(struct gravity **gravity)
{
    free(*gravity);
    *gravity = NULL;
}

static void fill_harmonics(struct gravity *gravity, const double position_m[3])
{
    struct harmonic *terms = gravity->terms;
    double radius_m = gravity->field->radius_m, scaled[3];
    vec3_scale(radius_m / vec3_dot(position_m, position_m), position_m, scaled);
    double square = vec3_dot(scaled, scaled);
    terms[0].v = sqrt(square);
    for (int n = 1; n <= gravity->field->degree + 1; n++) {
        for (int m = 0; m < n; m++) {
            struct harmonic *term = &terms[gravity_place(n, m)];
            term->v = term->from_one_below * scaled[2] * terms[gravity_place(n - 1, m)].v;
            term->w = term->from_one_below * scaled[2] * terms[gravity_place(n - 1, m)].w;
            if (m < n - 1) {
                term->v -= term->from_two_below * square * terms[gravity_place(n - 2, m)].v;
                term->w -= term->from_two_below * square * terms[gravity_place(n - 2, m)].w;
            }
        }
        struct harmonic *term = &terms[gravity_place(n, n)];
        const struct harmonic *below = &terms[gravity_place(n - 1, n - 1)];
        term->v = term->from_one_below * (scaled[0] * below->v - scaled[1] * below->w);
        term->w = term->from_one_below * (scaled[0] * below->w + scaled[1] * below->v);
    }
}

void gravity_acceleration(struct gravity *gravity, const double position_m[3], double out_m_s2[3])
{
    const struct gravity_field *field = gravity->field;
    fill_harmonics(gravity, position_m);
    double sum[3] = {0};
    for (int n = field->degree; n >= 0; n--)
        for (int m = 0; m <= n; m++) {
            double c = field->coefficients[gravity_place(n, m)][0],
                   s = field->coefficients[gravity_place(n, m)][1];
            const struct harmonic *term = &gravity->terms[gravity_place(n, m)];
            const struct harmonic *next = &gravity->terms[gravity_place(n + 1, m)];
            sum[0] -= term->to_higher * (c * next[1].v + s * next[1].w);
            sum[1] -= term->to_higher * (c * next[1].w - s * next[1].v);
            sum[2] -= term->to_same * (c * next->v + s * next->w);
            if (m > 0) {
                sum[0] += term->to_lower * (c * next[-1].v + s * next[-1].w);
                sum[1] -= term->to_lower * (c * next[-1].w - s * next[-1].v);
            }
        }
    vec3_scale(field->gm_m3_s2 / (field->radius_m * field->radius_m), sum, out_m_s2);
}
