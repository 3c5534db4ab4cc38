#include "od/motion/state_table.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"

/* Times are often written to a millisecond, in which a satellite moves up to 11 m. */
static const double same_place_m = 20;

void state_table_release(struct state_table *table)
{
    free(table->states);
    free(table->segments);
    *table = (struct state_table){0};
}

double state_table_step_s(const struct state_table *table, struct tai time)
{
    return table->state_count ? tai_difference_s(time, table->states[table->state_count - 1].time)
                              : INFINITY;
}

bool state_table_add(struct state_table *table, const struct timed_state *state, enum axes axes,
                     struct error *error)
{
    double step_s = state_table_step_s(table, state->time);
    if (table->unbroken && step_s < 0)
        return FAIL(error, "its time is earlier than that of the state before it");
    if (table->unbroken && step_s == 0) {
        const double *last = table->states[table->state_count - 1].state;
        double apart_m = vec3_distance(last, state->state);
        if (apart_m > same_place_m)
            return FAIL(error, "it has the time of the state before it, but is %.0f m from it",
                        apart_m);
        if (apart_m == 0 && !(vec3_distance(last + 3, state->state + 3) > 0))
            return true;
        table->unbroken = false;
    }
    if (!ARRAY_RESERVE(table->states, table->state_capacity, table->state_count + 1, error) ||
        !ARRAY_RESERVE(table->segments, table->segment_capacity, table->segment_count + 1, error))
        return false;
    if (!table->unbroken)
        table->segments[table->segment_count++] =
            (struct state_segment){.first = table->state_count, .from = state->time, .axes = axes};
    table->unbroken = true;
    table->states[table->state_count++] = *state;
    table->segments[table->segment_count - 1].count++;
    table->segments[table->segment_count - 1].to = state->time;
    return true;
}

bool state_segment_holds(const struct state_segment *segment, struct tai time)
{
    static const double rounding_s = 1e-9;
    return tai_difference_s(time, segment->from) >= -rounding_s &&
           tai_difference_s(time, segment->to) <= rounding_s;
}
