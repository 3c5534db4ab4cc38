#include "od/attitude/track.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"

enum { CUBIC_NODES = 4 };

/* In the lowest orbits a cubic through such nodes is within 0.01 nT and 0.1 m. */
static const double longest_step_s = 15;

struct track_node {
    double field_nt[3]; /* TEME */
    double state[6];    /* EME2000 */
};

double track_reach_s(double margin_s)
{
    return margin_s + longest_step_s;
}

static bool compute_node(const struct track_request *request, const struct sky *sky, double time_s,
                         struct track_node *node, struct error *error)
{
    struct tai time = tai_add_s(request->epoch, time_s);
    if (!request->orbit->state(request->orbit, time, node->state, error))
        return false;
    struct rotation to_itrf = sky_rotation(sky, AXES_ITRF, time);
    struct rotation to_teme = sky_rotation(sky, AXES_TEME, time);
    double itrf_m[3];
    rotation_apply(&to_itrf, node->state, itrf_m);
    igrf_field(request->igrf, igrf_year(earth_utc(request->earth, time)), itrf_m, node->field_nt);
    rotation_undo(&to_itrf, node->field_nt, node->field_nt);
    rotation_apply(&to_teme, node->field_nt, node->field_nt);
    return true;
}

/* Nodes fall on both ends of the span, so that an ephemeris of just that span is enough. */
static bool fill(struct track *track, const struct track_request *request, struct error *error)
{
    double steps = fmax(CUBIC_NODES, ceil(request->span_s / longest_step_s));
    track->step_s = request->span_s / steps;
    double outside = floor(track_reach_s(request->margin_s) / track->step_s);
    size_t most = (size_t)(steps + 2 * outside) + 1;
    track->nodes = array_create(most, sizeof *track->nodes, error);
    if (!track->nodes)
        return false;
    error_set(error, ERROR_FAILED, "the orbit covers too little of the data");
    for (size_t i = 0; i < most; i++) {
        double time_s = request->span_s * (((double)i - outside) / steps);
        struct error absent;
        if (compute_node(request, track->sky, time_s, &track->nodes[track->count], &absent)) {
            if (track->count++ == 0)
                track->from_s = time_s;
            track->to_s = time_s;
            continue;
        }
        if (time_s >= 0 && time_s <= request->span_s)
            *error = absent;
        if (track->count && track->to_s > 0)
            break;
        track->count = 0;
    }
    return track->count >= CUBIC_NODES && track->to_s > 0 && track->from_s < request->span_s;
}

struct track *track_create(const struct track_request *request, struct error *error)
{
    struct track *track = array_create(1, sizeof *track, error);
    if (!track)
        return NULL;
    double reach_s = track_reach_s(request->margin_s) + 1;
    track->epoch = request->epoch;
    track->span_s = request->span_s;
    track->sky = sky_create(request->earth, tai_add_s(request->epoch, -reach_s),
                            tai_add_s(request->epoch, request->span_s + reach_s), error);
    if (!track->sky || !fill(track, request, error))
        track_destroy(&track);
    return track;
}

void track_destroy(struct track **track)
{
    if (!*track)
        return;
    sky_destroy(&(*track)->sky);
    free((*track)->nodes);
    free(*track);
    *track = NULL;
}

bool track_holds(const struct track *track, double time_s)
{
    return time_s >= track->from_s && time_s <= track->to_s;
}

/* Lagrange's weights of the four nodes that start at the result, and their derivatives. */
static const struct track_node *weigh(const struct track *track, double time_s,
                                      double weights[CUBIC_NODES], double per_s[CUBIC_NODES])
{
    double place =
        fmin(fmax((time_s - track->from_s) / track->step_s, 0), (double)track->count - 1);
    double first = fmin(fmax(floor(place) - 1, 0), (double)(track->count - CUBIC_NODES));
    static const double divisors[CUBIC_NODES] = {-6, 2, -2, 6};
    for (int i = 0; i < CUBIC_NODES; i++) {
        double a = place - first - (i + 1) % CUBIC_NODES, b = place - first - (i + 2) % CUBIC_NODES;
        double c = place - first - (i + 3) % CUBIC_NODES;
        weights[i] = a * b * c / divisors[i];
        per_s[i] = (a * b + b * c + c * a) / divisors[i] / track->step_s;
    }
    return track->nodes + (size_t)first;
}

void track_field(const struct track *track, double time_s, double field_nt[3],
                 double change_nt_s[3])
{
    double weights[CUBIC_NODES], per_s[CUBIC_NODES];
    const struct track_node *nodes = weigh(track, time_s, weights, per_s);
    vec3_scale(weights[0], nodes[0].field_nt, field_nt);
    vec3_scale(per_s[0], nodes[0].field_nt, change_nt_s);
    for (int i = 1; i < CUBIC_NODES; i++) {
        vec3_add_scaled(field_nt, weights[i], nodes[i].field_nt, field_nt);
        vec3_add_scaled(change_nt_s, per_s[i], nodes[i].field_nt, change_nt_s);
    }
}

struct track_point track_point_at(const struct track *track, double time_s)
{
    double weights[CUBIC_NODES], per_s[CUBIC_NODES];
    const struct track_node *nodes = weigh(track, time_s, weights, per_s);
    struct tai time = tai_add_s(track->epoch, fmin(fmax(time_s, track->from_s), track->to_s));
    struct track_point point = {.sky = sky_at(track->sky, time),
                                .to_teme = sky_rotation(track->sky, AXES_TEME, time)};
    for (int i = 0; i < CUBIC_NODES; i++)
        for (int k = 0; k < 6; k++)
            point.state[k] += weights[i] * nodes[i].state[k];
    return point;
}
