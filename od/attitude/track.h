/* The satellite's orbit, and the Earth's field along it, tabulated for speed. */
#ifndef GEOTDOA_OD_TRACK_H
#define GEOTDOA_OD_TRACK_H

#include "od/attitude/igrf.h"
#include "od/earth/sky.h"
#include "od/source/source.h"

struct track {
    struct tai epoch;
    double span_s; /* as requested */
    double from_s, to_s, step_s;
    struct sky *sky;
    size_t count;
    struct track_node *nodes;
};

struct track_request {
    const struct earth *earth;
    struct source *orbit;
    struct igrf *igrf;
    struct tai epoch;
    double span_s;   /* from the epoch */
    double margin_s; /* wanted on both sides, if the orbit has it */
};

/* No state is asked for that lies further than this outside the span. */
double track_reach_s(double margin_s);
/* Covers the first stretch for which the orbit has states, and fails if that misses the span. */
struct track *track_create(const struct track_request *request, struct error *error);
void track_destroy(struct track **track);

bool track_holds(const struct track *track, double time_s);
/* TEME. Outside the track these give the values at its end. */
void track_field(const struct track *track, double time_s, double field_nt[3],
                 double change_nt_s[3]);

struct track_point {
    double state[6]; /* EME2000 */
    struct sky_view sky;
    struct rotation to_teme;
};

struct track_point track_point_at(const struct track *track, double time_s);

#endif
