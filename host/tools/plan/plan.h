/* What a network would do, from its settings alone. Each prints a CSV table, and the caller checks
 * the stream. */
#ifndef GEOTDOA_HOST_TOOLS_PLAN_PLAN_H
#define GEOTDOA_HOST_TOOLS_PLAN_PLAN_H

#include "host/results/job.h"

struct plan_options {
    struct utc time; /* of the dated settings */
    int32_t day;     /* of the orbit */
    double box_deg;  /* how far the satellite strays from its slot, to each side */
    double inclination_deg;
    double rate_hz; /* nominal; NaN for each station's own */
    double jitter_ns;
};

/* Each station's dish, PPS offset and room in the range of lags. */
bool plan_stations(const struct job *job, const struct plan_options *options, FILE *out,
                   struct error *error);
/* The expected errors of positions and orbits. With NULL for `out` there are only notes, and
 * those only if they come quickly. */
bool plan_errors(const struct job *job, const struct plan_options *options, FILE *out,
                 struct error *error);
/* The same with each site of a table added in turn, the best first. */
bool plan_candidates(const struct job *job, const struct plan_options *options, const char *path,
                     FILE *out, struct error *error);

#endif
