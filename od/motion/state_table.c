#include "od/motion/state_table.h"

#include <gsl/gsl_poly.h>
#include <stdlib.h>

enum { TERMS_MAX = STATE_TABLE_DEGREE_MAX + 1 };

void state_table_release(struct state_table *table)
{
    free(table->states);
    free(table->segments);
    *table = (struct state_table){0};
}

const struct state_segment *state_table_find(const struct state_table *table, struct tai time)
{
    static const double rounding_s = 1e-9;
    for (size_t i = table->segment_count; i-- > 0;)
        if (tai_difference_s(time, table->segments[i].from) >= -rounding_s &&
            tai_difference_s(time, table->segments[i].to) <= rounding_s)
            return &table->segments[i];
    return NULL;
}

/* The first of the `wanted` states that lie most evenly about `time`. */
static const struct timed_state *window(const struct timed_state *states, size_t count,
                                        size_t wanted, struct tai time)
{
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (tai_difference_s(states[middle].time, time) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    size_t first = low > wanted / 2 ? low - wanted / 2 : 0;
    return states + (first + wanted > count ? count - wanted : first);
}

void state_table_interpolate(const struct state_table *table, const struct state_segment *segment,
                             struct tai time, double state[6])
{
    /* With too few states for the degree, the velocities are worth having. */
    bool hermite = segment->hermite || segment->count <= (size_t)segment->degree;
    size_t points = (size_t)(hermite ? segment->degree / 2 : segment->degree) + 1;
    points = points < 2 ? 2 : points;
    points = points > segment->count ? segment->count : points;
    const struct timed_state *near =
        window(table->states + segment->first, segment->count, points, time);

    double times[TERMS_MAX], values[6][TERMS_MAX];
    for (size_t i = 0; i < points; i++) {
        times[i] = tai_difference_s(near[i].time, time);
        for (int k = 0; k < 6; k++)
            values[k][i] = near[i].state[k];
    }
    double differences[TERMS_MAX], knots[TERMS_MAX], taylor[TERMS_MAX], work[TERMS_MAX];
    for (int k = 0; hermite && k < 3; k++) {
        gsl_poly_dd_hermite_init(differences, knots, times, values[k], values[3 + k], points);
        gsl_poly_dd_taylor(taylor, 0, differences, knots, 2 * points, work);
        state[k] = taylor[0];
        state[3 + k] = taylor[1];
    }
    for (int k = 0; !hermite && k < 6; k++) {
        gsl_poly_dd_init(differences, times, values[k], points);
        state[k] = gsl_poly_dd_eval(differences, times, points, 0);
    }
}
