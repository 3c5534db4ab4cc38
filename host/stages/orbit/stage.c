/* The orbit stage: which days to fit, spread over the cores, and the account of them. */
#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/file/path.h"
#include "host/results/day_table.h"
#include "host/results/target.h"
#include "host/stages/orbit/arc_fit.h"
#include "host/stages/orbit/biases_table.h"
#include "host/stages/orbit/day_fit.h"
#include "host/stages/orbit/day_results.h"
#include "host/stages/orbit/latest.h"
#include "host/stages/orbit/manoeuvres_table.h"
#include "host/stages/orbit/midnights.h"
#include "host/stages/orbit/orbits_table.h"
#include "host/stages/orbit/preflight.h"
#include "host/stages/orbit/residuals.h"
#include "host/stages/stages.h"

struct stage {
    const struct job *job;
    const char *input;
    struct orbit_setup setup;
    struct day_list table; /* of `input` */
    struct recipe settings;
    struct day_set days; /* those with measurements, in the span; then those of this shard */
    struct day_result {
        struct day_outcome outcome;
        bool fitted; /* by this run */
    } * results;
    atomic_size_t done;
    uint64_t damaged; /* records that the merged tables lack */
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
    for (size_t i = 0; ok && i < stage->table.count; i++)
        if (stage->table.days[i].day >= first && stage->table.days[i].day <= last)
            ok = day_set_add(&stage->days, stage->table.days[i].day, error);
    return ok;
}

/* Removes the orbits whose averages a run removed, and with --discard all that have none. */
static bool remove_orphans(const struct stage *stage, size_t *removed, struct error *error)
{
    const struct job *job = stage->job;
    int32_t *fitted;
    size_t count;
    if (!day_table_list(job->out_dir, ORBIT_RECORDS_FOLDER, job->span, &fitted, &count, error))
        return false;
    bool ok = true;
    size_t kept = 0;
    for (size_t i = 0; ok && i < count; i++) {
        if (day_set_holds(&stage->days, fitted[i]) || !job_takes_day(job, fitted[i]) ||
            !orbit_record_is_from_averages(job->out_dir, fitted[i]))
            continue;
        if (!job->discard && !results_is_emptied(job->out_dir, AVERAGES_FOLDER, fitted[i])) {
            kept++;
            continue;
        }
        ++*removed;
        if (job->agenda) {
            ok = agenda_add(job->agenda,
                            (struct agenda_item){"orbit", RESIDUALS_FOLDER, fitted[i],
                                                 "its averages are gone, so its orbit is removed"},
                            error);
            continue;
        }
        note(job->notes, NOTE_WARNING, "%s: its averages are gone, so its orbit is removed",
             utc_format_day(fitted[i]).text);
        struct file_lock *lock = results_lock(job->out_dir, RESIDUALS_FOLDER, fitted[i], error);
        ok = lock && day_results_remove(job->out_dir, fitted[i], error);
        file_lock_release(&lock);
    }
    if (kept > 0)
        note(job->notes, NOTE_WARNING,
             "orbit: days whose " AVERAGES_FOLDER
             " are lost, or back only in part, keep their orbits, whatever "
             "has changed since: %zu. --discard removes them",
             kept);
    free(fitted);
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
    bool listed = stage->input
                      ? list_table_days(stage, error)
                      : target_table_days(job, AVERAGES_FOLDER, job->span, &stage->days, error);
    if (listed && !stage->input) {
        leave_out_remade_days(job, &stage->days);
        listed = remove_orphans(stage, removed, error);
    }
    job_keep_own_days(job, &stage->days);
    return listed;
}

static void list_arc(const struct target *target, struct recipe *recipe)
{
    const struct stage *stage = target->context;
    int reach = target->job->network->orbit.arc_days / 2;
    recipe_add_all(recipe, &stage->settings);
    arc_recipe_add_days(recipe, &stage->setup, target->day - reach, target->day + reach);
    for (int32_t day = target->day - reach; day <= target->day + reach; day++)
        arc_recipe_add_input(recipe, target->job, stage->input ? &stage->table : NULL, day);
}

static void list_day_files(const struct target *target, struct recipe *recipe)
{
    day_results_list(target->job, target->day, recipe);
}

/* The one count is the verdict. */
static bool fit_day(const struct target *target, struct target_outcome *outcome,
                    struct error *error)
{
    struct stage *stage = target->context;
    struct day_result *result = &stage->results[day_set_find(&stage->days, target->day)];
    result->fitted = true;
    bool ok = day_fit(stage->job, &stage->setup, stage->input ? &stage->table : NULL, target->day,
                      &result->outcome, error);
    outcome->counts[0] = result->outcome.verdict;
    outcome->unsettled = result->outcome.verdict == DAY_UNREAD;
    return ok;
}

/* The item after the days is the prediction. */
static bool update_item(void *context, size_t item, size_t worker, struct error *error)
{
    (void)worker;
    static const struct target_kind kind = {"orbit",
                                            RESIDUALS_FOLDER,
                                            {BIASES_FOLDER},
                                            list_arc,
                                            .list_other_outputs = list_day_files,
                                            .make = fit_day};
    struct stage *stage = context;
    const struct job *job = stage->job;
    if (item == stage->days.count)
        return latest_update(job, &stage->setup, &stage->settings,
                             stage->input ? &stage->table : NULL, error);
    struct target target = {&kind, job, stage->days.days[item], {0, UTC_DAY_S}, stage};
    struct target_outcome outcome;
    if (!target_update(&target, &outcome, error))
        return false;
    stage->results[item].outcome.verdict =
        outcome.counts[0] < DAY_VERDICTS ? (enum day_verdict)outcome.counts[0] : DAY_UNREAD;
    job->progress->show(job->progress->context, "orbit", "days", (double)++stage->done,
                        (double)stage->days.count);
    return true;
}

/* Returns how many days this run fitted. */
static size_t give_account(const struct stage *stage, struct stage_summary *summary)
{
    uint64_t rows[ROW_FATES] = {0}, all_rows = 0, days[DAY_VERDICTS] = {0};
    size_t fitted = 0;
    for (size_t i = 0; i < stage->days.count; i++) {
        const struct day_outcome *outcome = &stage->results[i].outcome;
        fitted += stage->results[i].fitted;
        days[outcome->verdict]++;
        for (int fate = 0; fate < ROW_FATES; fate++) {
            rows[fate] += outcome->rows[fate];
            all_rows += outcome->rows[fate];
        }
    }
    target_tell_current(stage->job, "orbit", stage->days.count - fitted, stage->days.count);
    if (fitted > 0)
        note(stage->job->notes, NOTE_INFO,
             "orbit: of %" PRIu64 " rows, left out %" PRIu64 " over max_sd_ns, %" PRIu64
             " that do not close, %" PRIu64 " short of min_stations, %" PRIu64 " outliers",
             all_rows, rows[ROW_SCATTERED], rows[ROW_OPEN], rows[ROW_FEW_STATIONS],
             rows[ROW_OUTLIER]);
    note(stage->job->notes, NOTE_INFO,
         "orbit: days: %" PRIu64 " good, %" PRIu64 " poor, %" PRIu64
         " short of min_hours or min_minutes, %" PRIu64 " that fit no orbit, %" PRIu64
         " unreadable",
         days[DAY_GOOD], days[DAY_POOR], days[DAY_SHORT], days[DAY_UNFITTED], days[DAY_UNREAD]);
    summary->rows = days[DAY_GOOD] + days[DAY_POOR];
    summary->damaged += days[DAY_UNREAD];
    return fitted;
}

static bool fit_days(struct stage *stage, struct stage_summary *summary, struct error *error)
{
    const struct job *job = stage->job;
    const struct day_set *days = &stage->days;
    const struct earth *earth = stage->setup.earth;
    int reach = job->network->orbit.arc_days / 2 + 1;
    if (days->count > 0 &&
        !earth_check(earth, earth_tai(earth, (struct utc){days->days[days->count - 1] + reach, 0}),
                     error))
        return false;
    stage->results = array_create(days->count, sizeof *stage->results, error);
    if (!stage->results ||
        !parallel_for(days->count + 1, target_workers(job, SIZE_MAX), update_item, stage, error))
        return false;
    if (days->count == 0 || job->agenda || give_account(stage, summary) == 0)
        return true;
    struct utc_span span = {{days->days[0], 0}, {days->days[days->count - 1] + 1, 0}};
    if (summary->rows > 0)
        earth_warn_uncovered(earth, span, "orbit.eop", job->notes);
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
    if (stage->days.count > 0)
        return FAIL(error, "no day could be given an orbit");
    if (stage->input)
        return FAIL(error, "%s has no measurements%s", stage->input, within);
    return FAIL(error,
                "%s/" AVERAGES_FOLDER " has no measurements%s; run `geotdoa average` first, "
                "or name a table with --input",
                job->out_dir, within);
}

static void list_records(const struct target *target, struct recipe *recipe)
{
    if (agenda_holds(target->job->agenda, RESIDUALS_FOLDER, NO_DAY))
        recipe_add(recipe, RECIPE_PENDING, "an orbit");
    recipe_add_folder(recipe, target->job, ORBIT_RECORDS_FOLDER);
    recipe_add_folder(recipe, target->job, MANOEUVRE_RECORDS_FOLDER);
}

static void list_merged(const struct target *target, struct recipe *recipe)
{
    static const char *const names[] = {"orbits.csv", "manoeuvres.csv"};
    for (size_t i = 0; i < ARRAY_LENGTH(names); i++)
        recipe_add_file(recipe, target->job, names[i]);
}

/* Of the days that this run fitted or, if other runs did that, of all. */
static void check_midnights(const struct stage *stage)
{
    const struct orbit_settings *settings = &stage->job->network->orbit;
    if (!stage->results || stage->days.count == 0 || settings->arc_days != 1 ||
        settings->model != ORBIT_MODEL_FULL)
        return;
    size_t first = stage->days.count - 1, last = 0;
    for (size_t i = 0; i < stage->days.count; i++) {
        first = stage->results[i].fitted && i < first ? i : first;
        last = stage->results[i].fitted ? i : last;
    }
    const int32_t *days = stage->days.days;
    midnights_check(stage->job, &stage->setup, days[first < last ? first : last],
                    days[first < last ? last : first]);
}

static bool merge(const struct target *target, struct target_outcome *outcome, struct error *error)
{
    struct stage *stage = target->context;
    const struct job *job = stage->job;
    if (!orbits_table_merge(job->out_dir, job->notes, &stage->damaged, error) ||
        !manoeuvres_table_merge(job->out_dir, job->notes, &stage->damaged, error))
        return false;
    outcome->unsettled = stage->damaged > 0;
    check_midnights(stage);
    return true;
}

static bool run(struct stage *stage, struct stage_summary *summary, struct error *error)
{
    static const struct target_kind merged = {"orbit", "orbits.csv", .list_inputs = list_records,
                                              .list_other_outputs = list_merged, .make = merge};
    const struct job *job = stage->job;
    size_t removed = 0;
    arc_recipe_add_settings(&stage->settings, job->network);
    bool ok = !stage->settings.failed && choose_days(stage, &removed, error);
    /* With no averages left, the prediction and the merged tables may still be of earlier ones. */
    bool has_work = stage->days.count + removed > 0 ||
                    (ok && job->mode != JOB_UNRECORDED && target_stage_has_run(job, "orbit"));
    ok = ok && (!has_work || fit_days(stage, summary, error));
    /* Even after a failure, the merged tables must agree with the days that were done. */
    struct error later;
    struct target_outcome outcome;
    if (has_work && !job->is_part &&
        !target_update(&(struct target){&merged, job, NO_DAY, .context = stage}, &outcome,
                       ok ? error : &later))
        return false;
    summary->damaged += stage->damaged;
    bool idle_shard = stage->days.count == 0 && job->shards > 1;
    return ok &&
           (summary->rows > 0 || idle_shard || (job->agenda && stage->days.count + removed > 0) ||
            explain_no_orbit(stage, error));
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
                          .settings.error = error,
                          .input = input,
                          .setup = {.network = job->network, .earth = earth, .notes = job->notes}};
    bool ok =
        arc_fit_read_gravity(job->network, job->notes, &stage.setup.gravity, error) &&
        known_burns_read(job->network->orbit.burns, earth, &stage.setup.burns, job->notes, error) &&
        sites_build(job->network, &stage.setup.sites, error) && run(&stage, summary, error);
    icgem_destroy(&stage.setup.gravity);
    free(stage.setup.burns.all);
    free(stage.results);
    day_set_release(&stage.days);
    recipe_release(&stage.settings);
    day_list_release(&stage.table);
    sites_release(&stage.setup.sites);
    earth_destroy(&earth);
    return ok;
}
