/* The correlate stage: archives to tdoa/ and skipped/, a day at a time. */
#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>

#include "core/base/parallel.h"
#include "host/opencl/device.h"
#include "host/results/provenance.h"
#include "host/results/target.h"
#include "host/results/tdoa_day.h"
#include "host/stages/correlate/holdings.h"
#include "host/stages/correlate/worker_pool.h"
#include "host/stages/downlink.h"
#include "host/stages/stages.h"

/* The archives are open for so many days at a time. That bounds the memory, and each opening costs
 * a walk through their folders. */
enum { DAYS_OPEN = 64 };

static_assert((int)TALLY_COUNTS <= (int)RECEIPT_KEPT, "a receipt keeps a day's tally");

struct run {
    const struct job *job;
    double began_s;
    struct holdings holdings;
    struct day_set stale; /* the days to correlate */
    struct sources sources;
    int32_t open_from, open_to;
    struct correlator *correlator;
    bool device_tried;
    struct error device_error; /* if that gave no correlator */
    struct worker_pool *pool;
    struct tally *total, *today;
    uint64_t standing[TALLY_COUNTS]; /* of the days that were not correlated again */
    size_t day_count, current_days, mended_days;
    uint64_t retimed_rows, unmended_days, discarded_rows;
    /* Old rows that stay: beside new ones, on barren days, and on days that no archive holds. */
    uint64_t kept_rows, barren_rows, unheld_rows;
    struct day_set with_kept_rows;
    char why_kept[sizeof(struct keep){0}.why];
    bool window_has_fitted;
    struct day_set held;   /* left unwritten while the window had fitted nothing */
    struct day_set barren; /* that have rows, but whose recordings give nothing to replace one */
};

static bool is_whole_archive(struct utc_span span)
{
    struct utc_span all = sources_whole_seconds(utc_span_all());
    return utc_compare(span.from, all.from) <= 0 && utc_compare(span.to, all.to) >= 0;
}

static bool write_output(void *tables, const struct batch_output *output, struct error *error)
{
    return tdoa_day_write(tables, output->rows, output->skipped, error);
}

static bool is_whole_day(struct day_part part)
{
    return part.first == 0 && part.last == UTC_DAY_S;
}

/* A mistyped transponder or method, or a stray file left by recordings that were moved, wipes
 * nothing. */
static bool replaces_rows(const uint64_t counts[])
{
    return counts[TALLY_FRAMES_PAIRED] ||
           (counts[TALLY_FRAMES_ALONE] && !counts[TALLY_FRAMES_DETECTED]);
}

/* Of a day that replaces none: its recordings may be sound, so not even --discard removes a row. */
static bool may_be_misread(const uint64_t counts[])
{
    return counts[TALLY_NOT_WANTED] || counts[TALLY_FRAMES_DETECTED];
}

static void account_for(struct run *run, const struct keep *keep)
{
    run->discarded_rows += keep->discarded;
    if (keep->kept > 0 && !*run->why_kept)
        memcpy(run->why_kept, keep->why, sizeof run->why_kept);
}

static bool commit_day(struct run *run, const struct target *target, struct tdoa_day *tables,
                       struct error *error)
{
    const uint64_t *counts = run->today->counts;
    tally_judge_day(run->today, target->day);
    tally_add(run->total, run->today);
    if (!replaces_rows(counts))
        return day_table_commit(tables->skipped, error);
    bool fits = run->window_has_fitted || !counts[TALLY_FRAMES_PAIRED];
    tables->keep.read = fits ? tables->read : NULL;
    tables->keep.discards &= fits;
    tables->keep.salvages = is_whole_day(target->part);
    struct provenance record = {target->day, target->part.first, target->part.last,
                                correlator_describe(run->correlator),
                                .transponder = sources_transponder(&run->sources, run->job)};
    if (!tdoa_day_commit(tables, record.transponder, error))
        return false;
    account_for(run, &tables->keep);
    /* The record goes last, so that it never claims rows that are not there. */
    record.kept_rows = tables->keep.kept > 0;
    record.centre_hz =
        downlink_of_frames_hz(run->job->network, run->sources.archives, record.transponder,
                              record.day, record.first, record.last);
    return provenance_record(run->job, &record, error);
}

struct overlap {
    struct run *run;
    bool (*step)(struct run *run, struct error *error);
};

static bool do_side(void *context, size_t side, size_t worker, struct error *error)
{
    (void)worker;
    const struct overlap *overlap = context;
    struct run *run = overlap->run;
    if (side == 0)
        return overlap->step(run, error);
    run->correlator = worker_pool_open_device(run->job, true, &run->device_error);
    run->device_tried = true;
    return true;
}

/* Takes a step through the archives, and opens the device meanwhile unless that has been tried. A
 * driver takes tens of milliseconds to load, on one core. */
static bool beside_device(struct overlap overlap, struct error *error)
{
    device_prepare_environment();
    return parallel_for(overlap.run->device_tried ? 1 : 2, 2, do_side, &overlap, error);
}

static bool take_holdings(struct run *run, struct error *error)
{
    return holdings_take(&run->holdings, run->job, run->total, error);
}

/* For the stale days from run->open_from. */
static bool open_sources(struct run *run, struct error *error)
{
    size_t first = day_set_find(&run->stale, run->open_from);
    size_t count = run->stale.count - first < DAYS_OPEN ? run->stale.count - first : DAYS_OPEN;
    run->open_to = run->stale.days[first + count - 1];
    sources_close(&run->sources);
    run->sources = (struct sources){0};
    return holdings_open(&run->holdings, run->stale.days + first, count, &run->sources, error);
}

/* Has the archives open for the day and the stale ones that follow it, and the device ready. */
static bool open_for(struct run *run, int32_t day, struct error *error)
{
    const struct job *job = run->job;
    if (run->pool && day >= run->open_from && day <= run->open_to &&
        day_set_holds(&run->stale, day))
        return true;
    /* Another run may have put a day out of date since this one looked. */
    if (!day_set_add(&run->stale, day, error))
        return false;
    run->open_from = day;
    if (!beside_device((struct overlap){run, open_sources}, error))
        return false;
    if (run->pool)
        return true;
    run->sources.frames_expected = 0;
    for (size_t i = 0; i < run->stale.count; i++)
        run->sources.frames_expected += holdings_frames(&run->holdings, run->stale.days[i]);
    if (run->correlator)
        run->pool = worker_pool_create(job, &run->sources, run->correlator, error);
    else
        *error = run->device_error;
    if (run->pool)
        note(job->notes, NOTE_INFO, "correlate: on %s", correlator_describe(run->correlator));
    return run->pool != NULL;
}

static bool mend_day(const struct target *target, struct target_outcome *outcome,
                     struct error *error)
{
    struct run *run = target->context;
    const struct job *job = run->job;
    bool is_barren = target->kind->make && outcome->need == TARGET_TO_MAKE;
    bool is_gone = !target->kind->make || (is_barren && !may_be_misread(outcome->counts));
    struct keep keep = {job->network, .discards = job->discard && is_gone};
    bool done = keep_review_day(job, TDOA_FOLDER, target->day, &keep, error) &&
                (keep.discarded == 0 || is_barren ||
                 day_table_clear(job->out_dir, SKIPPED_FOLDER, target->day, job->span,
                                 SKIPPED_HEADER, job->network->output.compress, error));
    keep_release(&keep);
    if (done) {
        run->retimed_rows += keep.retimed;
        run->mended_days += keep.retimed > 0;
        run->discarded_rows += keep.discarded;
        if (is_barren || (is_gone && !outcome->counts[TALLY_ROWS]))
            outcome->counts[RECEIPT_KEPT] = keep.kept;
        return true;
    }
    if (error->of_system)
        return false;
    note(run->job->notes, NOTE_WARNING, "correlate: %s; the table keeps the delay_m that it has",
         error->text);
    run->unmended_days++;
    outcome->unrecorded = true;
    return true;
}

static void count_skipped_files(struct run *run, int32_t day)
{
    const struct skipped_list *files = &run->sources.dated;
    for (size_t i = 0; i < files->count; i++)
        run->today
            ->counts[files->rows[i].kind == SKIP_UNWANTED ? TALLY_NOT_WANTED : TALLY_DAMAGED] +=
            files->rows[i].day == day;
}

/* A mistyped window must not wipe good tables. So while it has fitted no pair, a day of misfits is
 * held back, to be done again if the window proves right on a later one. */
static bool hold_back(struct run *run, int32_t day, struct error *error)
{
    memcpy(run->total->misfit, run->today->misfit, sizeof run->total->misfit);
    if (day < run->stale.days[run->stale.count - 1])
        note(run->job->notes, NOTE_WARNING, "the window fits no pair of %s: %s",
             utc_format_day(day).text, run->today->misfit);
    return day_set_add(&run->held, day, error);
}

static bool make_day(const struct target *target, struct target_outcome *outcome,
                     struct error *error)
{
    struct run *run = target->context;
    const struct job *job = run->job;
    struct day_part part = target->part;
    if (!open_for(run, target->day, error))
        return false;
    tally_clear(run->today);
    count_skipped_files(run, target->day);
    struct tdoa_day tables;
    struct utc_span span = {{target->day, part.first}, {target->day, part.last}};
    bool done = tdoa_day_open(&tables, job, sources_whole_seconds(span), part.last, error);
    day_table_compress(tables.rows, job->network->output.compress);
    day_table_compress(tables.skipped, job->network->output.compress);
    struct worker_pool_task task = {target->day, part.first, part.last,          write_output,
                                    &tables,     run->today, .read = tables.read};
    done = done && worker_pool_correlate(run->pool, &task, error);

    const uint64_t *counts = run->today->counts;
    memcpy(outcome->counts, counts, sizeof run->today->counts);
    run->window_has_fitted |= counts[TALLY_ROWS] || counts[TALLY_PAIRS_NO_PEAK];
    outcome->unrecorded = !run->window_has_fitted && counts[TALLY_PAIRS_MISFIT];
    done = done && (outcome->unrecorded ? hold_back(run, task.day, error)
                                        : commit_day(run, target, &tables, error));
    outcome->counts[RECEIPT_KEPT] = tables.keep.kept;
    if (done && counts[TALLY_DAMAGED])
        outcome->counts[RECEIPT_DAMAGE] = skipped_stamp_damage(job, task.day, true);
    tdoa_day_close(&tables);
    return done && (replaces_rows(counts) || mend_day(target, outcome, error));
}

static uint64_t stamp_damage(const struct target *target)
{
    return skipped_stamp_damage(target->job, target->day, false);
}

static bool count_discarded(const struct target *target, uint64_t *rows, struct error *error)
{
    struct run *run = target->context;
    struct day_part part = target->part;
    if (!day_file_any(run->job->out_dir, TDOA_FOLDER, utc_span_of_day(target->day)))
        return true;
    const struct network *network = run->job->network;
    struct presence *read = presence_create(network->station_count, part.first, part.last, error);
    struct keep keep = {network, read, .discards = true, .salvages = true};
    struct sources sources = {0};
    uint64_t frames = 0;
    bool done =
        read &&
        (!target->kind->make ||
         (holdings_open(&run->holdings, &target->day, 1, &sources, error) &&
          sources_scan(&sources, target->day, part.first, part.last, read, &frames, error)));
    bool misread = false;
    for (size_t i = 0; frames == 0 && i < sources.dated.count; i++)
        misread |= sources.dated.rows[i].kind == SKIP_UNWANTED;
    if (done && !misread)
        done = keep_review_day(run->job, TDOA_FOLDER, target->day, &keep, error);
    *rows = keep.discarded;
    keep_release(&keep);
    sources_close(&sources);
    free(read);
    return done;
}

static void list_inputs(const struct target *target, struct manifest *manifest)
{
    holdings_list_inputs(&((struct run *)target->context)->holdings, target->day, manifest);
}

static void list_delays(const struct target *target, struct manifest *manifest)
{
    holdings_list_delays(&((struct run *)target->context)->holdings, target->day, manifest);
}

static struct target target_of(struct run *run, int32_t day)
{
    static const struct target_kind recorded = {"correlate",      TDOA_FOLDER,  {SKIPPED_FOLDER},
                                                list_inputs,      list_delays,  .make = make_day,
                                                .mend = mend_day, stamp_damage, count_discarded};
    /* Recordings are often moved away once they are processed, so their tables are not removed. */
    static const struct target_kind kept = {"correlate",      TDOA_FOLDER,
                                            {SKIPPED_FOLDER}, .list_mendable = list_delays,
                                            .mend = mend_day, .count_discarded = count_discarded};
    return (struct target){day_set_holds(&run->holdings.days, day) ? &recorded : &kept, run->job,
                           day, day_part_of(day, run->job->span), run};
}

static bool unlist_day(const struct target *target, struct target_outcome *outcome,
                       struct error *error)
{
    (void)outcome;
    return day_file_remove(target->job->out_dir, SKIPPED_FOLDER, target->day, error);
}

/* A day with no usable frame leaves skipped/ with its files. What `serve` or `pack` listed has no
 * receipt, and stays. */
static bool unlist_gone_days(struct run *run, const struct day_set *tables, struct error *error)
{
    static const struct target_kind gone = {
        "correlate", TDOA_FOLDER, {SKIPPED_FOLDER}, .list_inputs = list_inputs, .make = unlist_day};
    const struct job *job = run->job;
    struct day_set listed = {0};
    bool done = target_table_days(job, SKIPPED_FOLDER, job->span, &listed, error);
    job_keep_own_days(job, &listed);
    for (size_t i = 0; done && i < listed.count; i++) {
        int32_t day = listed.days[i];
        struct target target = {&gone, job, day, day_part_of(day, job->span), run};
        struct target_outcome outcome;
        if (!day_set_holds(&run->holdings.days, day) && !day_set_holds(tables, day) &&
            is_whole_day(target.part) && target_has_receipt(&target) &&
            !provenance_may_exist(job, day))
            done = target_update(&target, &outcome, error);
    }
    day_set_release(&listed);
    return done;
}

static bool update_day(struct run *run, int32_t day, struct error *error)
{
    struct target target = target_of(run, day);
    struct target_outcome outcome;
    if (!target_update(&target, &outcome, error))
        return false;
    uint64_t kept = outcome.counts[RECEIPT_KEPT];
    if (!target.kind->make)
        run->unheld_rows += outcome.counts[TALLY_ROWS] + kept;
    if (!target.kind->make || run->job->dry_run)
        return true;
    bool replaces = replaces_rows(outcome.counts);
    *(replaces ? &run->kept_rows : &run->barren_rows) += kept;
    if (kept > 0 && !day_set_add(replaces ? &run->with_kept_rows : &run->barren, day, error))
        return false;
    if (outcome.need == TARGET_TO_MAKE)
        return true;
    run->current_days += outcome.need == TARGET_CURRENT;
    for (size_t i = 0; i < TALLY_COUNTS; i++)
        run->standing[i] += outcome.counts[i];
    run->window_has_fitted |= outcome.counts[TALLY_ROWS] > 0;
    return true;
}

/* Does what needs no frame, and lists the days that do. */
static bool sort_days(struct run *run, const struct day_set *tables, struct error *error)
{
    const struct job *job = run->job;
    struct day_set days = {0};
    bool done = true;
    for (size_t i = 0; done && i < run->holdings.days.count; i++)
        done = day_set_add(&days, run->holdings.days.days[i], error);
    for (size_t i = 0; done && i < tables->count; i++)
        done = day_set_add(&days, tables->days[i], error);
    for (size_t i = 0; done && i < days.count; i++) {
        int32_t day = days.days[i];
        struct target target = target_of(run, day);
        struct target_outcome outcome = {.need = TARGET_CURRENT};
        if (!job_takes_day(job, day))
            continue;
        run->day_count += target.kind->make != NULL;
        done = (job->dry_run || target_judge(&target, &outcome, error)) &&
               (outcome.need == TARGET_TO_MAKE ? day_set_add(&run->stale, day, error)
                                               : update_day(run, day, error));
    }
    day_set_release(&days);
    return done;
}

static bool do_stale_days(struct run *run, struct error *error)
{
    for (int32_t day = run->stale.days[0];;) {
        if (!update_day(run, day, error))
            return false;
        size_t next = day_set_find(&run->stale, day + 1);
        if (next == run->stale.count)
            break;
        day = run->stale.days[next];
    }
    if (run->held.count > 0 && !run->window_has_fitted)
        return run->job->is_part ||
               FAIL_USAGE(error, "%s: correlator.window and offset fit no pair of frames: %s",
                          run->job->network->path, run->total->misfit);
    for (size_t i = 0; i < run->held.count; i++) {
        if (!update_day(run, run->held.days[i], error))
            return false;
    }
    return true;
}

static bool correlate_stale_days(struct run *run, struct error *error)
{
    bool done = do_stale_days(run, error);
    if (!run->pool)
        return done;
    worker_pool_finish(run->pool);
    if (!done)
        return false;
    double took_s = parallel_clock_s() - run->began_s;
    const uint64_t *counts = run->total->counts;
    tally_report(run->total, run->job->network, run->job->notes);
    if (counts[TALLY_ROWS])
        note(run->job->notes, NOTE_INFO,
             "correlate: %.2f s, start-up included: %.0f pair-seconds a second, %.0f times real "
             "time",
             took_s, (double)counts[TALLY_ROWS] / took_s, (double)counts[TALLY_SECONDS] / took_s);
    return true;
}

static void warn_of_old_rows(const struct run *run)
{
    const struct day_set *days = &run->with_kept_rows;
    if (days->count > 0)
        note(run->job->notes, NOTE_WARNING,
             "correlate: %" PRIu64 " rows of %zu day%s from %s cannot be made again, and stay as "
             "they were: %s. --discard removes them",
             run->kept_rows, days->count, days->count == 1 ? "" : "s",
             utc_format_day(days->days[0]).text,
             *run->why_kept ? run->why_kept : "their frames are gone, or their station is");
    if (run->discarded_rows > 0)
        note(run->job->notes, NOTE_INFO,
             "correlate: --discard removed %" PRIu64 " rows that could not be made again",
             run->discarded_rows);
    if (run->barren.count > 0)
        note(
            run->job->notes, NOTE_WARNING,
            "correlate: days whose recordings now hold no usable frame keep the rows of an earlier "
            "run: %zu, from %s, with %" PRIu64 " rows. If those are of another transponder, use "
            "another folder",
            run->barren.count, utc_format_day(run->barren.days[0]).text, run->barren_rows);
}

/* Returns how many days are in tdoa/ and in no archive. */
static size_t tell_what_stands(const struct run *run, const struct day_set *tables)
{
    const struct job *job = run->job;
    target_tell_current(job, "correlate", run->current_days, run->day_count);
    if (run->mended_days > 0)
        note(job->notes, NOTE_INFO,
             "correlate: the new delay_m was put into %" PRIu64 " rows of %zu day%s; no frame was "
             "read for them",
             run->retimed_rows, run->mended_days, run->mended_days == 1 ? "" : "s");
    uint64_t damaged = run->standing[TALLY_DAMAGED] + run->standing[TALLY_FRAMES_CONSTANT] +
                       (run->pool ? 0 : run->total->counts[TALLY_DAMAGED]);
    if (damaged > 0)
        note(job->notes, NOTE_WARNING,
             "correlate: damaged files or frames that were met before: %" PRIu64
             ", listed in skipped/",
             damaged);
    size_t kept = 0;
    int32_t first = 0;
    for (size_t i = 0; i < tables->count; i++)
        if (!day_set_holds(&run->holdings.days, tables->days[i]) &&
            job_takes_day(job, tables->days[i]) && !job->discard && kept++ == 0)
            first = tables->days[i];
    if (kept > 0)
        note(job->notes, NOTE_INFO,
             "correlate: days in " TDOA_FOLDER "/ that no archive holds now are kept as they were: "
             "%zu, from %s, with %" PRIu64 " rows",
             kept, utc_format_day(first).text, run->unheld_rows);
    return kept;
}

/* Always false: no day has a row, and this says why. */
static bool explain_no_rows(const struct run *run, struct error *error)
{
    const struct network *network = run->job->network;
    const uint64_t *counts = run->total->counts;
    const char *within = is_whole_archive(run->job->span) ? "" : " between --from and --to";
    if (counts[TALLY_FRAMES_DETECTED] && !counts[TALLY_FRAMES_PAIRED])
        return FAIL(error,
                    "%s: the archives hold detected frames%s: " TALLY_WHY_NOT_DETECTED
                    "; record with send = iq, or leave out those settings",
                    network->path, within);
    if (counts[TALLY_FRAMES_PAIRED])
        return FAIL(error, "%s: no pair of frames could be correlated; %s/skipped/ says why",
                    network->path, run->job->out_dir);
    if (counts[TALLY_FRAMES_ALONE])
        return FAIL(
            error, "%s: the stations have no common second%s; %s/skipped/ lists the frames of each",
            network->path, within, run->job->out_dir);
    if (counts[TALLY_DAMAGED] || counts[TALLY_NOT_WANTED] || counts[TALLY_FRAMES_CONSTANT] ||
        counts[TALLY_FRAMES_LEAP])
        return FAIL(error, "%s: the archives hold no usable frame%s; see %s/skipped/",
                    network->path, within, run->job->out_dir);
    return FAIL(error, "%s: the archives hold no frame%s", network->path, within);
}

static bool conclude(struct run *run, const struct day_set *tables, struct stage_summary *summary,
                     struct error *error)
{
    const struct job *job = run->job;
    summary->current += tell_what_stands(run, tables);
    warn_of_old_rows(run);
    uint64_t *counts = run->total->counts;
    summary->rows += counts[TALLY_ROWS];
    for (size_t i = 0; i < TALLY_COUNTS; i++)
        counts[i] += run->standing[i];
    summary->damaged += counts[TALLY_DAMAGED] + counts[TALLY_FRAMES_CONSTANT] + run->unmended_days;
    if (run->day_count == 0 && run->holdings.days.count > 0) {
        note(job->notes, NOTE_INFO, "correlate: shard %d/%d has no day to do", job->shard,
             job->shards);
        return true;
    }
    return counts[TALLY_ROWS] > 0 || run->retimed_rows + run->kept_rows + run->discarded_rows > 0 ||
           job->is_part || explain_no_rows(run, error);
}

static bool correlate(struct run *run, struct stage_summary *summary, struct error *error)
{
    const struct job *job = run->job;
    struct day_set tables = {0};
    bool done = target_table_days(job, TDOA_FOLDER, job->span, &tables, error);
    /* Where there are tables, all may be up to date, and no device be needed. */
    const bool needs_device = tables.count == 0 && !job->dry_run;
    done = done &&
           (needs_device ? beside_device((struct overlap){run, take_holdings}, error)
                         : take_holdings(run, error)) &&
           (job->dry_run || skipped_write_undated(job->out_dir, &run->holdings.undated,
                                                  !is_whole_archive(job->span), error)) &&
           unlist_gone_days(run, &tables, error) && sort_days(run, &tables, error) &&
           (run->stale.count == 0 || correlate_stale_days(run, error));
    if (done && job->dry_run)
        done = run->holdings.days.count + tables.count > 0 || explain_no_rows(run, error);
    else if (done)
        done = conclude(run, &tables, summary, error);
    day_set_release(&tables);
    return done;
}

bool stage_retime(const struct job *job, struct error *error)
{
    struct job own = *job;
    own.span = sources_whole_seconds(job->span);
    own.discard = false;
    struct run run = {.job = &own, .holdings.job = &own};
    struct day_set tables = {0};
    bool done = target_table_days(&own, TDOA_FOLDER, own.span, &tables, error) &&
                sort_days(&run, &tables, error);
    day_set_release(&tables);
    return done;
}

bool stage_correlate(const struct job *job, struct stage_summary *summary, struct error *error)
{
    if (!batch_check_settings(job->network, error) ||
        !network_require_archives(job->network, error))
        return false;
    parallel_work_in_bulk();
    struct job in_seconds = *job;
    in_seconds.span = sources_whole_seconds(job->span);
    struct run run = {.job = &in_seconds, .began_s = parallel_clock_s()};
    run.total = tally_create(job->network->station_count, error);
    run.today = tally_create(job->network->station_count, error);
    bool done = run.total && run.today && correlate(&run, summary, error);
    worker_pool_destroy(&run.pool);
    correlator_destroy(&run.correlator);
    sources_close(&run.sources);
    holdings_release(&run.holdings);
    day_set_release(&run.stale);
    day_set_release(&run.held);
    day_set_release(&run.barren);
    day_set_release(&run.with_kept_rows);
    free(run.total);
    free(run.today);
    return done;
}
