/* tdoa/ to averages/. */
#include <inttypes.h>

#include "host/stages/average/day.h"
#include "host/stages/stages.h"
#include "od/network/star_average.h"

/* For the open bins of all threads together. */
static const double MEMORY_BUDGET_BYTES = 1e9;

static bool report(const struct average_totals *totals, struct error *error)
{
    const struct job *job = totals->job;
    const struct average_settings *settings = &job->network->average;
    const _Atomic uint64_t *tally = totals->tally;
    note(job->notes, NOTE_INFO,
         "average: %" PRIu64 " averages from %" PRIu64 " rows; left out %" PRIu64
         " with Q under %g, %" PRIu64 " flagged, %" PRIu64 " repeated, %" PRIu64
         " false peaks, and %" PRIu64 " in %" PRIu64 " bins with too few",
         tally[BINS_WRITTEN], tally[ROWS_READ], tally[ROWS_LOW_Q], settings->min_q,
         tally[ROWS_FLAGGED], tally[ROWS_REPEATED], tally[ROWS_FALSE], tally[ROWS_IN_THIN_BINS],
         tally[BINS_THIN]);
    if (tally[ROWS_BEFORE_REOPENING] > 0)
        note(job->notes, NOTE_INFO,
             "average: left out %" PRIu64 " rows from before a receiver was reopened in their bin",
             tally[ROWS_BEFORE_REOPENING]);
    if (tally[BINS_WRITTEN] > 0)
        return true;
    if (tally[ROWS_READ] == 0)
        return FAIL(error, "%s/" TDOA_FOLDER " has no rows of these stations in the span asked for",
                    job->out_dir);
    if (tally[BINS_THIN] == 0)
        return FAIL(error,
                    "every row in %s/" TDOA_FOLDER " is flagged or has Q under average.min_q = %g",
                    job->out_dir, settings->min_q);
    return FAIL(error,
                "no bin of %d s in %s/" TDOA_FOLDER " has enough good rows (average.min_count = "
                "%d); lower that, or raise average.bin_s",
                settings->bin_s, job->out_dir, settings->min_count);
}

bool stage_average(const struct job *job, struct stage_summary *summary, struct error *error)
{
    struct average_totals totals = {.job = job};
    /* A star or half of the pairs, in arrays that may have grown to twice what they hold. */
    size_t stations = job->network->station_count;
    double bin_bytes = (double)stations * job->network->average.bin_s *
                       (double)(job->network->correlator.search == SEARCH_BEAM
                                    ? 4 * sizeof(struct star_sample)
                                    : stations * sizeof(struct average_sample));
    struct bin_stage stage = {.name = "average",
                              .input_folder = TDOA_FOLDER,
                              .input_maker = "correlate",
                              .output_folder = AVERAGES_FOLDER,
                              .output_header = AVERAGES_HEADER,
                              .keys = (const char *const[]){"average.", "correlator.search", NULL},
                              .has_delays = true,
                              .most_workers = 1 + (size_t)(MEMORY_BUDGET_BYTES / (1 + bin_bytes)),
                              .write_day = average_day,
                              .context = &totals};
    size_t days = 0;
    bool done = bin_stage_run(job, &stage, &days, summary, error);
    summary->read += totals.tally[ROWS_READ];
    summary->rows += totals.tally[BINS_WRITTEN];
    return done && (days == 0 || report(&totals, error) || summary->current > 0);
}
