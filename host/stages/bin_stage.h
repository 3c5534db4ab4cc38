/* What the stages that work bin by bin share: the bins' edges, and the run over the days. */
#ifndef GEOTDOA_HOST_STAGES_BIN_STAGE_H
#define GEOTDOA_HOST_STAGES_BIN_STAGE_H

#include "host/results/day_table.h"
#include "host/results/keep.h"
#include "host/results/manifest.h"

/* Seconds of the day. Bins start at midnight, and midnight cuts the last one short. */
struct bin_edges {
    int start, end; /* the end belongs to the next */
};

struct bin_edges bin_edges_at(double second, int bin_s);

struct bin_stage {
    const char *name;
    const char *input_folder;
    const char *input_maker; /* the command that writes that folder */
    const char *output_folder, *output_header;
    const char *const *keys; /* that it uses, as for manifest_add_settings */
    bool uses_places;        /* the stations' positions, and the signal's frequency */
    bool has_delays;         /* its rows are of baselines, with a delay_ns */
    size_t most_workers;
    /* Writes the day's rows that lie within `span`. With `has_delays`, it adds to `read` the
     * stations that have enough input in each bin. Days run on several threads at once. */
    bool (*write_day)(void *context, int32_t day, struct utc_span span, struct day_table *output,
                      struct presence *read, struct error *error);
    void *context;
};

/* Brings up to date the output of each of the job's days that has input, over the job's span
 * widened to whole bins. `days` is how many were worked on. The summary gets the days with rows
 * that stand. A day with a malformed table counts as damaged, and fails the stage once the others
 * are done. */
bool bin_stage_run(const struct job *job, const struct bin_stage *stage, size_t *days,
                   struct stage_summary *summary, struct error *error);

#endif
