#include "host/tools/attitude/outcome.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"

struct utc outcome_utc(const struct outcome *outcome, double time_s)
{
    struct tai time = tai_add_s(outcome->track->epoch, time_s);
    double fraction_s = round(time.fraction_s * 1e6) / 1e6;
    return earth_utc(outcome->earth, tai_add_s((struct tai){time.whole_s, 0}, fraction_s));
}

static void add_rows(struct outcome *outcome, size_t index)
{
    const struct attitude_arc *arc = &outcome->reconstruction->arcs[index];
    struct quaternion before = {.w = 1};
    for (size_t i = 0; i < arc->curve->count; i++) {
        const struct rate_node *rates = &arc->curve->nodes[i];
        struct outcome_row *row = &outcome->rows[outcome->row_count++];
        *row = (struct outcome_row){
            .arc = index + 1, .time_s = rates->time_s, .bridged = rates->bridged};
        /* Of q and -q, the one next to that before. */
        struct quaternion q = arc->fit->nodes[i].attitude;
        double sign = copysign(1, q.w * before.w + vec3_dot(q.v, before.v));
        before.w = sign * q.w;
        vec3_scale(sign, q.v, before.v);
        row->motion.attitude = before;
        for (int k = 0; k < 3; k++) {
            row->motion.rate_rad_s[k] =
                rates->rate_rad_s[k] + arc->fit->parameters[KINEMATIC_BIAS + k].value;
            row->motion.change_rad_s2[k] = rates->slope_rad_s2[k];
            row->sigma_rad[k] = arc->fit->nodes[i].sigma_rad[k];
        }
        row->situation =
            situation_at(outcome->track, row->time_s, &outcome->request->body, &row->motion);
    }
}

bool outcome_list_rows(struct outcome *outcome, struct error *error)
{
    size_t capacity = 0;
    for (size_t i = 0; i < outcome->reconstruction->arc_count; i++) {
        const struct attitude_arc *arc = &outcome->reconstruction->arcs[i];
        if (!arc->fit)
            continue;
        if (!ARRAY_RESERVE(outcome->rows, capacity, outcome->row_count + arc->curve->count, error))
            return false;
        add_rows(outcome, i);
    }
    return true;
}

bool outcome_list_eclipses(struct outcome *outcome, struct error *error)
{
    const struct reconstruction *reconstruction = outcome->reconstruction;
    double to_s = reconstruction->arcs[reconstruction->arc_count - 1].to_s;
    struct eclipse eclipse = {.to_s = reconstruction->arcs[0].from_s};
    size_t capacity = 0;
    while (situation_next_eclipse(outcome->track, eclipse.to_s, to_s, &eclipse)) {
        if (!ARRAY_RESERVE(outcome->eclipses, capacity, outcome->eclipse_count + 1, error))
            return false;
        outcome->eclipses[outcome->eclipse_count++] = eclipse;
    }
    return true;
}

void outcome_release(struct outcome *outcome)
{
    for (size_t i = 0; i < outcome->warning_count; i++)
        free(outcome->warnings[i]);
    free(outcome->warnings);
    free(outcome->rows);
    free(outcome->parameters);
    free(outcome->eclipses);
}
