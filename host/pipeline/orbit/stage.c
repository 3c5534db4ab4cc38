/* The orbit stage: which days to fit, spread over the cores, and the account of them. */
#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/table/day_table.h"
#include "host/pipeline/orbit/day_fit.h"
#include "host/pipeline/orbit/day_results.h"
#include "host/pipeline/orbit/latest.h"
#include "host/pipeline/orbit/manoeuvres_table.h"
#include "host/pipeline/orbit/midnights.h"
#include "host/pipeline/orbit/orbits_table.h"
#include "host/pipeline/preflight.h"

struct stage {
    const struct job *job;
    const char *input;
    struct orbit_setup setup;
    struct day_list table; /* of `input` */
    int32_t *days;         /* those with measurements, in the span; then those of this shard */
    size_t day_count;
    struct day_outcome *outcomes;
    atomic_size_t done;
};

static bool list_table_days(struct stage *stage, struct error *error)
{
    const struct job *job = stage->job;
    int32_t first = job->span.from.day, last = job->span.to.day;
    struct bin_reader *reader = bin_reader_open_table(stage->input, job->network, error);
    if (reader)
        bin_reader_tell(reader, job->notes);
    bool ok = reader && day_list_read(&stage->table, reader, INT32_MIN, INT32_MAX, error);
    bin_reader_close(&reader);
    stage->days = ok ? array_create(stage->table.count, sizeof *stage->days, error) : NULL;
    for (size_t i = 0; stage->days && i < stage->table.count; i++)
        if (stage->table.days[i].day >= first && stage->table.days[i].day <= last)
            stage->days[stage->day_count++] = stage->table.days[i].day;
    return stage->days != NULL;
}

/* Removes the orbits whose averages are gone. */
static bool remove_orphans(const struct stage *stage, size_t *removed, struct error *error)
{
    const struct job *job = stage->job;
    int32_t *fitted;
    size_t count;
    if (!day_table_list(job->out_dir, ORBIT_RECORDS_FOLDER, job->span, &fitted, &count, error))
        return false;
    bool ok = true;
    for (size_t i = 0, next = 0; ok && i < count; i++) {
        while (next < stage->day_count && stage->days[next] < fitted[i])
            next++;
        if ((next < stage->day_count && stage->days[next] == fitted[i]) ||
            !job_takes_day(job, fitted[i]) ||
            !orbit_record_is_from_averages(job->out_dir, fitted[i]))
            continue;
        note(job->notes, NOTE_WARNING, "%s: its averages are gone, so its orbit is removed",
             utc_format_day(fitted[i]).text);
        ok = day_results_remove(job->out_dir, fitted[i], error);
        ++*removed;
    }
    free(fitted);
    return ok;
}

static bool choose_days(struct stage *stage, size_t *removed, struct error *error)
{
    const struct job *job = stage->job;
    bool listed = stage->input ? list_table_days(stage, error)
                               : day_table_list(job->out_dir, AVERAGES_FOLDER, job->span,
                                                &stage->days, &stage->day_count, error) &&
                                     remove_orphans(stage, removed, error);
    size_t taken = 0;
    for (size_t i = 0; listed && i < stage->day_count; i++)
        if (job_takes_day(job, stage->days[i]))
            stage->days[taken++] = stage->days[i];
    stage->day_count = taken;
    return listed;
}

/* The item after the days is the prediction. */
static bool fit_one_day(void *context, size_t item, size_t worker, struct error *error)
{
    (void)worker;
    struct stage *stage = context;
    const struct progress *progress = stage->job->progress;
    const struct day_list *table = stage->input ? &stage->table : NULL;
    if (item == stage->day_count)
        return latest_fit(stage->job, &stage->setup, table, error);
    if (!day_fit(stage->job, &stage->setup, table, stage->days[item], &stage->outcomes[item],
                 error))
        return false;
    progress->show(progress->context, "orbit", "days", (double)++stage->done,
                   (double)stage->day_count);
    return true;
}

static void give_account(const struct stage *stage, struct stage_summary *summary)
{
    uint64_t rows[ROW_FATES] = {0}, all_rows = 0, days[DAY_VERDICTS] = {0};
    for (size_t i = 0; i < stage->day_count; i++) {
        days[stage->outcomes[i].verdict]++;
        for (int fate = 0; fate < ROW_FATES; fate++) {
            rows[fate] += stage->outcomes[i].rows[fate];
            all_rows += stage->outcomes[i].rows[fate];
        }
    }
    note(stage->job->notes, NOTE_INFO,
         "orbit: of %" PRIu64 " rows, left out %" PRIu64 " over max_sd_ns, %" PRIu64
         " that do not close, %" PRIu64 " short of min_stations, %" PRIu64 " outliers",
         all_rows, rows[ROW_SCATTERED], rows[ROW_OPEN], rows[ROW_FEW_STATIONS], rows[ROW_OUTLIER]);
    note(stage->job->notes, NOTE_INFO,
         "orbit: days: %" PRIu64 " good, %" PRIu64 " poor, %" PRIu64
         " short of min_hours or min_minutes, %" PRIu64 " that fit no orbit, %" PRIu64
         " unreadable",
         days[DAY_GOOD], days[DAY_POOR], days[DAY_SHORT], days[DAY_UNFITTED], days[DAY_UNREAD]);
    summary->rows = days[DAY_GOOD] + days[DAY_POOR];
    summary->damaged += days[DAY_UNREAD];
}

static bool fit_days(struct stage *stage, struct stage_summary *summary, struct error *error)
{
    const struct job *job = stage->job;
    stage->outcomes = array_create(stage->day_count, sizeof *stage->outcomes, error);
    if (!stage->outcomes ||
        !parallel_for(stage->day_count + 1, parallel_cores(), fit_one_day, stage, error))
        return false;
    give_account(stage, summary);
    struct utc_span span = {{stage->days[0], 0}, {stage->days[stage->day_count - 1] + 1, 0}};
    if (summary->rows > 0)
        earth_warn_uncovered(stage->setup.earth, span, "orbit.eop", job->notes);
    if (summary->rows > 0 && job->network->orbit.model == ORBIT_MODEL_ORIGINAL)
        note(job->notes, NOTE_WARNING,
             "orbit.model = original is for comparison: it ignores burns, and its sigmas are "
             "formal ones, hundreds of times below its errors");
    return true;
}

static bool explain_no_orbit(const struct stage *stage, struct error *error)
{
    const struct job *job = stage->job;
    bool all_time = utc_compare(job->span.from, utc_span_all().from) == 0 &&
                    utc_compare(job->span.to, utc_span_all().to) == 0;
    const char *within = all_time ? "" : " between --from and --to";
    if (stage->day_count > 0)
        return FAIL(error, "no day could be given an orbit");
    if (stage->input)
        return FAIL(error, "%s has no measurements%s", stage->input, within);
    return FAIL(error,
                "%s/" AVERAGES_FOLDER " has no measurements%s; run `geotdoa average` first, "
                "or name a table with --input",
                job->out_dir, within);
}

static bool run(struct stage *stage, struct stage_summary *summary, struct error *error)
{
    const struct job *job = stage->job;
    size_t removed = 0;
    bool ok = choose_days(stage, &removed, error) &&
              (stage->day_count > 0 ? fit_days(stage, summary, error)
                                    : removed == 0 || latest_fit(job, &stage->setup, NULL, error));
    /* Even after a failure, the merged tables must agree with the days that were done. */
    struct error later;
    if ((stage->day_count > 0 || removed > 0) &&
        (!orbits_table_merge(job->out_dir, job->notes, &summary->damaged, ok ? error : &later) ||
         !manoeuvres_table_merge(job->out_dir, job->notes, &summary->damaged, ok ? error : &later)))
        return false;
    const struct orbit_settings *settings = &job->network->orbit;
    if (ok && stage->day_count > 0 && settings->arc_days == 1 &&
        settings->model == ORBIT_MODEL_FULL)
        midnights_check(job, &stage->setup, stage->days[0], stage->days[stage->day_count - 1]);
    bool idle_shard = stage->day_count == 0 && job->shards > 1;
    return ok && (summary->rows > 0 || idle_shard || explain_no_orbit(stage, error));
}

bool stage_orbit(const struct job *job, const char *input, struct stage_summary *summary,
                 struct error *error)
{
    *summary = (struct stage_summary){0};
    if (!network_require_geometry(job->network, error))
        return false;
    struct earth *earth = preflight_earth(job->network, error);
    if (!earth)
        return false;
    struct stage stage = {.job = job,
                          .input = input,
                          .setup = {.network = job->network, .earth = earth, .notes = job->notes}};
    bool ok = known_burns_read(job->network->orbit.burns, earth, &stage.setup.burns, error) &&
              sites_build(job->network, &stage.setup.sites, error) && run(&stage, summary, error);
    free(stage.setup.burns.all);
    free(stage.outcomes);
    free(stage.days);
    day_list_release(&stage.table);
    sites_release(&stage.setup.sites);
    earth_destroy(&earth);
    return ok;
}
