/* `orbit` for TDOA: which days to fit, and what to tell of them. */
#include <inttypes.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "host/results/day_table.h"
#include "host/results/target.h"
#include "host/stages/orbit/day_fit.h"
#include "host/stages/orbit/day_results.h"
#include "host/stages/orbit/history.h"
#include "host/stages/orbit/input_table.h"
#include "host/stages/orbit/latest.h"
#include "host/stages/orbit/midnights.h"
#include "host/stages/orbit/orbits_table.h"
#include "host/stages/stages.h"

struct stage {
    const struct job *job;
    const struct input_table *input;
    struct orbit_setup setup;
    struct daily_orbits daily; /* of the days with measurements, in the span; then of this shard */
    _Atomic uint64_t rows[ROW_FATES];
    bool *fitted; /* each day, by this run */
};

static bool list_table_days(struct stage *stage, struct error *error)
{
    const struct utc_span *span = &stage->job->span;
    struct day_list within = day_list_within(stage->setup.table, span->from.day, span->to.day);
    bool ok = true;
    for (size_t i = 0; ok && i < within.count; i++)
        ok = day_set_add(&stage->daily.days, within.days[i].day, error);
    return ok;
}

/* Removes the orbits whose averages a run removed, and with --discard all that have none. */
static bool remove_orphans(const struct stage *stage, size_t *removed, struct error *error)
{
    const struct job *job = stage->job;
    struct day_set fitted = {0};
    if (!day_file_list(job->out_dir, ORBIT_RECORDS_FOLDER, job->span, &fitted, error))
        return false;
    bool ok = true;
    size_t kept = 0;
    for (size_t i = 0; ok && i < fitted.count; i++) {
        if (day_set_holds(&stage->daily.days, fitted.days[i]) ||
            !job_takes_day(job, fitted.days[i]) ||
            !orbit_record_is_from_averages(job->out_dir, fitted.days[i]))
            continue;
        if (!job->discard && !results_is_emptied(job->out_dir, AVERAGES_FOLDER, fitted.days[i])) {
            kept++;
            continue;
        }
        ++*removed;
        if (job->dry_run) {
            ok = dry_run_add(
                job->dry_run,
                (struct dry_run_item){"orbit", RESIDUALS_FOLDER, fitted.days[i], DUE_STALE,
                                      "its averages are gone, so its orbit is removed"},
                error);
            continue;
        }
        note(job->notes, NOTE_WARNING, "%s: its averages are gone, so its orbit is removed",
             utc_format_day(fitted.days[i]).text);
        struct file_lock *lock =
            results_lock(job->out_dir, RESIDUALS_FOLDER, fitted.days[i], error);
        ok = lock && day_results_remove(job->out_dir, fitted.days[i], error);
        file_lock_release(&lock);
    }
    if (kept > 0)
        note(job->notes, NOTE_WARNING,
             "orbit: days whose " AVERAGES_FOLDER
             " are lost, or back only in part, keep their orbits, whatever "
             "has changed since: %zu. --discard removes them",
             kept);
    day_set_release(&fitted);
    return ok;
}

static void leave_out_remade_days(const struct job *job, struct day_set *days)
{
    size_t kept = 0;
    for (size_t i = 0; i < days->count; i++)
        if (job->discard ||
            results_remade_until(job->out_dir, AVERAGES_FOLDER, days->days[i]) < 0 ||
            !day_file_any(job->out_dir, RESIDUALS_FOLDER, utc_span_of_day(days->days[i])))
            days->days[kept++] = days->days[i];
    days->count = kept;
}

static bool choose_days(struct stage *stage, size_t *removed, struct error *error)
{
    const struct job *job = stage->job;
    bool listed = stage->input ? list_table_days(stage, error)
                               : target_table_days(job, AVERAGES_FOLDER, job->span,
                                                   &stage->daily.days, error);
    if (listed && !stage->input) {
        leave_out_remade_days(job, &stage->daily.days);
        listed = remove_orphans(stage, removed, error);
    }
    job_keep_own_days(job, &stage->daily.days);
    return listed;
}

static void list_arc(void *context, size_t item, struct manifest *manifest)
{
    const struct stage *stage = context;
    int32_t own = stage->daily.days.days[item], reach = stage->job->network->orbit.arc_days / 2;
    if (stage->setup.history)
        history_list(stage->setup.history, own, own, manifest);
    else
        orbit_setup_list_arc(&stage->setup, own - reach, own + reach, manifest);
}

static bool fit_day(void *context, size_t item, enum day_verdict *verdict, struct error *error)
{
    struct stage *stage = context;
    struct day_outcome outcome;
    bool ok = day_fit(&stage->setup, stage->daily.days.days[item], &outcome, error);
    stage->fitted[item] = true;
    for (int fate = 0; fate < ROW_FATES; fate++)
        stage->rows[fate] += outcome.rows[fate];
    *verdict = outcome.verdict;
    return ok;
}

static void tell_counts(const struct stage *stage, bool has_orbits)
{
    const struct job *job = stage->job;
    const struct day_set *days = &stage->daily.days;
    const _Atomic uint64_t *rows = stage->rows;
    const _Atomic size_t *verdicts = stage->daily.verdicts;
    uint64_t all_rows = 0;
    for (int fate = 0; fate < ROW_FATES; fate++)
        all_rows += rows[fate];
    if (stage->daily.fitted > 0)
        note(job->notes, NOTE_INFO,
             "orbit: of %" PRIu64 " rows, left out %" PRIu64 " over max_sd_ns, %" PRIu64
             " that do not close, %" PRIu64 " short of min_stations, %" PRIu64 " outliers",
             all_rows, rows[ROW_SCATTERED], rows[ROW_OPEN], rows[ROW_FEW_STATIONS],
             rows[ROW_OUTLIER]);
    note(job->notes, NOTE_INFO,
         "orbit: days: %zu good, %zu poor, %zu short of min_hours or min_minutes, %zu that fit no "
         "orbit, %zu unreadable",
         verdicts[DAY_GOOD], verdicts[DAY_POOR], verdicts[DAY_SHORT], verdicts[DAY_UNFITTED],
         verdicts[DAY_UNREAD]);
    if (stage->daily.fitted == 0 || !has_orbits)
        return;
    struct utc_span span = {{days->days[0], 0}, {days->days[days->count - 1] + 1, 0}};
    earth_warn_uncovered(stage->setup.earth, span, "orbit.eop", job->notes);
    if (job->network->orbit.model == ORBIT_MODEL_ORIGINAL)
        note(job->notes, NOTE_WARNING,
             "orbit.model = original is for comparison: it ignores burns, and its sigmas are "
             "formal ones, hundreds of times below its errors");
}

static bool explain_no_orbit(const struct stage *stage, struct error *error)
{
    const struct job *job = stage->job;
    bool all_time = utc_compare(job->span.from, utc_span_all().from) == 0 &&
                    utc_compare(job->span.to, utc_span_all().to) == 0;
    const char *within = all_time ? "" : " between --from and --to";
    if (stage->daily.days.count > 0)
        return FAIL(error, "no day could be given an orbit");
    if (stage->input)
        return FAIL(error, "%s has no measurements%s", stage->input->path, within);
    return FAIL(error,
                "%s/" AVERAGES_FOLDER " has no measurements%s; run `geotdoa average` first, "
                "or name a table with --input",
                job->out_dir, within);
}

/* Of the days that this run fitted or, if other runs did that, of all. */
static void check_midnights(const struct stage *stage)
{
    const struct orbit_settings *settings = &stage->job->network->orbit;
    const struct day_set *days = &stage->daily.days;
    if (!stage->daily.merged || settings->arc_days != 1 || settings->model != ORBIT_MODEL_FULL)
        return;
    size_t first = 0, last = days->count - 1;
    while (stage->daily.fitted > 0 && !stage->fitted[first])
        first++;
    while (stage->daily.fitted > 0 && !stage->fitted[last])
        last--;
    midnights_check(stage->job, &stage->setup, days->days[first], days->days[last]);
}

static bool fit_days(struct stage *stage, struct stage_summary *summary, struct error *error)
{
    const struct day_set *days = &stage->daily.days;
    const struct earth *earth = stage->setup.earth;
    int reach = stage->job->network->orbit.arc_days / 2 + 1;
    stage->fitted = array_create(days->count, sizeof *stage->fitted, error);
    if (!stage->fitted ||
        (days->count > 0 &&
         !earth_check(earth, earth_tai(earth, (struct utc){days->days[days->count - 1] + reach, 0}),
                      error)))
        return false;
    if (history_is_wanted(&stage->job->network->orbit) &&
        !(stage->setup.history = history_open(&stage->setup, stage->job->span.to.day, NULL, error)))
        return false;
    if (!daily_orbits_update(&stage->daily, summary, error))
        return false;
    if (days->count > 0 && !stage->job->dry_run) {
        tell_counts(stage, summary->rows > 0);
        check_midnights(stage);
    }
    return true;
}

/* From TDOA. A prediction from fixes has no receipt of its own. */
static bool has_predicted(const struct job *job)
{
    static const struct target_kind prediction = {.stage = "orbit", .result = LATEST_NAME};
    return target_has_receipt(&(struct target){.kind = &prediction, .job = job, .day = NO_DAY});
}

static bool run(struct stage *stage, struct stage_summary *summary, struct error *error)
{
    const struct job *job = stage->job;
    size_t removed = 0;
    if (!choose_days(stage, &removed, error))
        return false;
    size_t days = stage->daily.days.count;
    /* With no averages left, the prediction and the merged tables may still be of earlier ones. */
    bool has_work = days + removed > 0 || (job->mode != JOB_UNRECORDED && has_predicted(job));
    bool idle_shard = days == 0 && job->shards > 1;
    return (!has_work || fit_days(stage, summary, error)) &&
           (summary->rows > 0 || idle_shard || (job->dry_run && days + removed > 0) ||
            explain_no_orbit(stage, error));
}

bool stage_orbit(const struct job *job, const struct input_table *input,
                 struct stage_summary *summary, struct error *error)
{
    *summary = (struct stage_summary){0};
    if (!network_require_geometry(job->network, error))
        return false;
    struct stage stage = {.job = job, .input = input};
    stage.daily = (struct daily_orbits){&stage.setup, .context = &stage, list_arc, .fit = fit_day,
                                        latest_update};
    bool ok = orbit_setup_open(&stage.setup, job, error);
    stage.setup.table = input_table_of(input, job->network);
    ok = ok && sites_build(job->network, &stage.setup.sites, error) && run(&stage, summary, error);
    history_close(&stage.setup.history);
    free(stage.fitted);
    day_set_release(&stage.daily.days);
    orbit_setup_close(&stage.setup);
    return ok;
}
