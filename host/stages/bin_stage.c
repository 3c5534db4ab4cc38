#include "host/stages/bin_stage.h"

#include <inttypes.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "core/base/parallel.h"
#include "host/results/target.h"
#include "host/stages/downlink.h"
#include "od/observe/ionosphere.h"

struct run {
    const struct job *job;
    const struct bin_stage *stage;
    struct utc_span span;
    struct target_kind kind;
    struct manifest settings;
    struct day_set days;
    atomic_size_t done, made, current, current_with_rows, unread;
    _Atomic uint64_t kept_rows;
};

struct bin_edges bin_edges_at(double second, int bin_s)
{
    int start = (int)fmin(second, UTC_DAY_S - 1) / bin_s * bin_s;
    return (struct bin_edges){start, bin_s < UTC_DAY_S - start ? start + bin_s : UTC_DAY_S};
}

static struct utc_span widen_to_bins(struct utc_span span, int bin_s)
{
    int end = bin_edges_at(span.to.second, bin_s).end;
    span.from.second = bin_edges_at(span.from.second, bin_s).start;
    span.to.second = end < UTC_DAY_S ? nextafter(end, 0) : utc_span_of_day(span.to.day).to.second;
    return span;
}

static void show_progress(const struct run *run, size_t done)
{
    const struct progress *progress = run->job->progress;
    progress->show(progress->context, run->stage->name, "days", (double)done,
                   (double)run->days.count);
}

/* Positions stay up to the last bin that remade averages lack. -1 if none is held back. */
static int32_t held_until(const struct run *run, int32_t day)
{
    const struct job *job = run->job;
    bool may_hold = !run->stage->has_delays && !job->discard &&
                    day_file_any(job->out_dir, POSITIONS_FOLDER, utc_span_of_day(day));
    return may_hold ? results_remade_until(job->out_dir, AVERAGES_FOLDER, day) : -1;
}

static void list_inputs(const struct target *target, struct manifest *manifest)
{
    const struct run *run = target->context;
    const struct network *network = run->job->network;
    char name[64];
    snprintf(name, sizeof name, "its table in %s/", run->stage->input_folder);
    manifest_add_all(manifest, &run->settings);
    for (size_t i = 0; run->stage->uses_places && i < network->station_count; i++)
        manifest_add_place(manifest, &network->stations[i], target->day, target->day);
    if (run->stage->uses_places && ionosphere_matters(downlink_set_hz(network)))
        manifest_add_number(manifest, downlink_set_hz(network), NULL, "the signal's frequency");
    manifest_add_table(manifest, run->job, run->stage->input_folder, target->day, name);
    int32_t until = held_until(run, target->day);
    if (until >= 0)
        manifest_add_number(manifest, until, NULL, "what its averages lack");
}

static void list_delays(const struct target *target, struct manifest *manifest)
{
    manifest_add_delays(manifest, target->job->network, target->day, target->day);
}

/* Writes averages from a remade table of TDOA. Old ones that it cannot give stay. If the old ones
 * are lost as well, the new are marked, so that the positions and the orbit stay instead. */
static bool write_beside_kept(const struct target *target, struct day_table *output, uint64_t *kept,
                              struct error *error)
{
    const struct run *run = target->context;
    const struct job *job = run->job;
    const char *out_dir = job->out_dir;
    int32_t day = target->day, until = -1;
    bool lost = results_is_deleted(out_dir, AVERAGES_FOLDER, day) ||
                results_remade_until(out_dir, AVERAGES_FOLDER, day) >= 0;
    bool whole_day = target->part.first == 0 && target->part.last == UTC_DAY_S;
    struct presence *read = presence_create(job->network->station_count, 0, UTC_DAY_S, error);
    struct keep keep = {job->network, read, job->network->average.bin_s, .discards = job->discard};
    day_table_keep(output, &keep);
    bool done = read &&
                run->stage->write_day(run->stage->context, day, run->span, output, read, error) &&
                (!lost || (job->discard && whole_day) ||
                 keep_count_unread(&keep, out_dir, day, kept, &until, error)) &&
                (until < 0 || results_set_remade(out_dir, AVERAGES_FOLDER, day, until, error)) &&
                day_table_commit(output, error) &&
                results_set_remade(out_dir, AVERAGES_FOLDER, day, until, error);
    *kept += keep.kept;
    keep_release(&keep);
    free(read);
    return done &&
           (*kept > 0 || !whole_day || results_set_remade(out_dir, TDOA_FOLDER, day, -1, error));
}

/* The first count is whether the day has rows. */
static bool make_day(const struct target *target, struct target_outcome *outcome,
                     struct error *error)
{
    struct run *run = target->context;
    const struct job *job = run->job;
    const struct bin_stage *stage = run->stage;
    int32_t day = target->day;
    struct utc_span span = run->span;
    int32_t until = held_until(run, day);
    struct utc after = {day, bin_edges_at(fmax(until, 0), job->network->average.bin_s).end};
    if (until >= 0 && utc_compare(span.from, after) < 0)
        span.from = after;
    run->current_with_rows += until >= 0;
    struct day_table *output = day_table_create(job->out_dir, stage->output_folder, day, span,
                                                stage->output_header, error);
    day_table_compress(output, job->network->output.compress);
    outcome->counts[RECEIPT_KEPT] = 0;
    bool done = output != NULL;
    if (done && stage->has_delays && results_remade_until(job->out_dir, TDOA_FOLDER, day) >= 0)
        done = write_beside_kept(target, output, &outcome->counts[RECEIPT_KEPT], error);
    else if (done)
        done = stage->write_day(stage->context, day, span, output, NULL, error) &&
               day_table_commit(output, error);
    day_table_destroy(&output);
    run->made++;
    if (!done && error->of_system)
        return false;
    if (!done) {
        note(run->job->notes, NOTE_WARNING, "%s: %s", stage->name, error->text);
        run->unread++;
        outcome->unrecorded = true;
    }
    outcome->counts[0] = day_file_any(job->out_dir, stage->output_folder, utc_span_of_day(day));
    return true;
}

static bool run_day(void *context, size_t item, size_t worker, struct error *error)
{
    (void)worker;
    struct run *run = context;
    int32_t day = run->days.days[item];
    struct target target = {&run->kind, run->job, day, day_part_of(day, run->span), run};
    struct target_outcome outcome;
    if (!target_update(&target, &outcome, error))
        return false;
    bool current = outcome.need == TARGET_CURRENT;
    run->kept_rows += outcome.counts[RECEIPT_KEPT];
    run->current += current;
    run->current_with_rows += current && outcome.counts[0];
    show_progress(run, atomic_fetch_add(&run->done, 1) + 1);
    return true;
}

/* A malformed table is left for the stages that read it to report. */
static bool retime_day(const struct target *target, struct target_outcome *outcome,
                       struct error *error)
{
    struct keep keep = {.network = target->job->network};
    outcome->unrecorded =
        !keep_review_day(target->job, target->kind->result, target->day, &keep, error);
    keep_release(&keep);
    return !outcome->unrecorded || !error->of_system;
}

/* For a day with output and no input. That stays, and follows delay_m, unless a run emptied the
 * input or is to discard it. */
static bool review_orphan(const struct run *run, int32_t day, size_t *kept, struct error *error)
{
    struct job job = *run->job;
    job.span = run->span;
    const struct bin_stage *stage = run->stage;
    bool emptied = results_is_emptied(job.out_dir, stage->input_folder, day);
    if (!emptied && !job.discard) {
        struct target_kind kind = {stage->name, stage->output_folder, .list_mendable = list_delays,
                                   .mend = retime_day};
        struct target target = {&kind, &job, day, day_part_of(day, job.span), NULL};
        ++*kept;
        return !stage->has_delays || target_update(&target, &(struct target_outcome){0}, error);
    }
    if (job.dry_run)
        return dry_run_add(
            job.dry_run,
            (struct dry_run_item){stage->name, stage->output_folder, day, DUE_STALE,
                                  "its input has no rows now, so its own are removed"},
            error);
    note(job.notes, NOTE_WARNING, "%s: %s/ has no rows for %s, so those in %s/ are removed",
         stage->name, stage->input_folder, utc_format_day(day).text, stage->output_folder);
    struct file_lock *lock = results_lock(job.out_dir, stage->output_folder, day, error);
    bool done = lock && day_table_clear(job.out_dir, stage->output_folder, day, job.span,
                                        stage->output_header, job.network->output.compress, error);
    file_lock_release(&lock);
    return done;
}

static bool clear_orphans(const struct run *run, struct error *error)
{
    struct day_set days = {0};
    size_t kept = 0;
    bool done =
        day_file_list(run->job->out_dir, run->stage->output_folder, run->span, &days, error);
    for (size_t i = 0; done && i < days.count; i++)
        done = !job_takes_day(run->job, days.days[i]) || day_set_holds(&run->days, days.days[i]) ||
               review_orphan(run, days.days[i], &kept, error);
    day_set_release(&days);
    if (kept > 0)
        note(
            run->job->notes, NOTE_WARNING,
            "%s: days in %s/ that have no table in %s/ are kept as they were, whatever but delay_m "
            "has changed since: %zu",
            run->stage->name, run->stage->output_folder, run->stage->input_folder, kept);
    return done;
}

static bool run_days(struct run *run, struct error *error)
{
    const struct job *job = run->job;
    const struct bin_stage *stage = run->stage;
    if (!target_table_days(job, stage->input_folder, run->span, &run->days, error) ||
        !clear_orphans(run, error))
        return false;
    job_keep_own_days(job, &run->days);
    if (run->days.count > 0) {
        manifest_add_settings(&run->settings, job->network, stage->keys);
        manifest_add_stations(&run->settings, job->network);
        show_progress(run, 0);
        return !run->settings.failed &&
               parallel_for(run->days.count, target_workers(job, stage->most_workers), run_day, run,
                            error);
    }
    if (job->shards > 1)
        note(job->notes, NOTE_INFO, "%s: shard %d/%d has no day to do in %s/%s", stage->name,
             job->shard, job->shards, job->out_dir, stage->input_folder);
    return job->shards > 1 ||
           FAIL(error, "%s/%s has no table for the days asked for; `geotdoa %s` writes them",
                job->out_dir, stage->input_folder, stage->input_maker);
}

bool bin_stage_run(const struct job *job, const struct bin_stage *stage, size_t *days,
                   struct stage_summary *summary, struct error *error)
{
    struct run run = {.job = job,
                      .stage = stage,
                      .span = widen_to_bins(job->span, job->network->average.bin_s),
                      .kind = {stage->name, stage->output_folder, .list_inputs = list_inputs,
                               list_delays, .make = make_day, make_day},
                      .settings.error = error};
    bool done = run_days(&run, error);
    size_t unread = run.unread, count = run.days.count;
    target_tell_current(job, stage->name, run.current, count);
    if (run.kept_rows > 0 && !job->dry_run)
        note(job->notes, NOTE_WARNING,
             "%s: %" PRIu64 " rows cannot be made again, and stay as they were: their table in %s/ "
             "was lost, and is back only in part. --discard removes them",
             stage->name, (uint64_t)run.kept_rows, stage->input_folder);
    *days = run.made;
    summary->current += run.current_with_rows;
    summary->damaged += unread;
    manifest_release(&run.settings);
    day_set_release(&run.days);
    if (done && unread > 0)
        return FAIL(error, "a malformed table left %zu of %zu days in %s/%s as they were", unread,
                    count, job->out_dir, stage->output_folder);
    return !done || job->dry_run || count == 0 || run.made > 0 || run.current_with_rows > 0
               ? done
               : FAIL(error, "nothing has changed since %s/%s gave no rows; --force says why",
                      job->out_dir, stage->input_folder);
}
