/* The results of a job beside an outside orbit, and beside each other. Each prints a CSV table, and
 * the caller checks the stream. */
#ifndef GEOTDOA_HOST_TOOLS_COMPARE_COMPARE_H
#define GEOTDOA_HOST_TOOLS_COMPARE_COMPARE_H

#include "host/tools/common/reference_orbit.h"

struct compare_options {
    struct orbit_name orbit;
    const char *input; /* a table to use instead of averages/, or NULL */
    double step_s;
    bool summary; /* statistics instead of rows */
};

/* The job's orbits minus the outside one. */
bool compare_orbit(const struct job *job, const struct compare_options *options, FILE *out,
                   struct error *error);
/* Each day's orbit minus that of the day before, where their arcs meet. */
bool compare_overlap(const struct job *job, const struct compare_options *options, FILE *out,
                     struct error *error);
/* The measured TDOA minus that of the outside orbit. */
bool compare_tdoa(const struct job *job, const struct compare_options *options, FILE *out,
                  struct error *error);

#endif
