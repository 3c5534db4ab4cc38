/* The correlate stage: archives to tdoa/ and skipped/, a day at a time. */
#include <stdlib.h>

#include "core/base/parallel.h"
#include "core/table/day_table.h"
#include "host/pipeline/correlate/batch.h"
#include "host/pipeline/correlate/crew.h"
#include "host/pipeline/correlate/provenance.h"
#include "host/pipeline/tdoa_table.h"

struct run {
    const struct job *job;
    struct sources sources;
    struct correlator *correlator;
    struct crew *crew;
    struct day_table *rows; /* these two are of the day in hand */
    struct skipped_table *skipped;
    struct tally *total, *today;
    bool window_has_fitted;
    size_t *held_days; /* indices of days left unwritten while the window had fitted nothing */
    size_t held_count;
};

static bool is_whole_archive(struct utc_span span)
{
    struct utc_span all = utc_span_all();
    return utc_compare(span.from, all.from) <= 0 && utc_compare(span.to, all.to) >= 0;
}

static bool write_output(void *context, const struct lines *rows,
                         const struct skipped_list *skipped, struct error *error)
{
    const struct run *run = context;
    skipped_table_write(run->skipped, skipped);
    return day_table_write(run->rows, rows->text, rows->size, error);
}

static bool commit_day(struct run *run, const struct crew_task *task, struct whole_file *record,
                       struct error *error)
{
    tally_judge_day(run->today, task->day);
    tally_add(run->total, run->today);
    /* A mistyped transponder, or a stray file left by recordings that were moved, wipes nothing. */
    const uint64_t *counts = run->today->counts;
    if (!counts[TALLY_FRAMES_PAIRED] && !counts[TALLY_FRAMES_ALONE])
        return skipped_table_commit(run->skipped, error);
    /* The record goes last, so that it never claims rows that are not there. */
    return skipped_table_commit(run->skipped, error) && day_table_commit(run->rows, error) &&
           whole_file_commit(record, error);
}

/* A mistyped window must not wipe good tables. So while it has fitted no pair of this run, a day of
 * misfits is held back, to be done again if the window proves right on a later one. */
static bool do_day(struct run *run, size_t index, struct error *error)
{
    const struct job *job = run->job;
    struct utc_span span = run->sources.span;
    int32_t day = run->sources.days[index];
    struct crew_task task = {.day = day,
                             .first = day == span.from.day ? (int32_t)span.from.second : 0,
                             .last = day == span.to.day ? (int32_t)span.to.second : UTC_DAY_S,
                             .take = write_output,
                             .context = run,
                             .tally = run->today};
    tally_clear(run->today);
    struct whole_file *record = NULL;
    run->rows = day_table_create(job->out_dir, TDOA_FOLDER, day, span, TDOA_HEADER, error);
    if (run->rows)
        run->skipped = skipped_table_create(job->out_dir, day, task.first, task.last, error);
    if (run->skipped)
        record = provenance_prepare(job, correlator_describe(run->correlator), day, task.first,
                                    task.last, error);
    bool done = record && crew_correlate(run->crew, &task, error);

    const uint64_t *counts = run->today->counts;
    run->window_has_fitted |= counts[TALLY_ROWS] || counts[TALLY_PAIRS_NO_PEAK];
    if (done && !run->window_has_fitted && counts[TALLY_PAIRS_MISFIT]) {
        run->held_days[run->held_count++] = index;
        memcpy(run->total->misfit, run->today->misfit, sizeof run->total->misfit);
        if (index + 1 < run->sources.day_count)
            note(job->notes, NOTE_WARNING, "the window fits no pair of %s: %s",
                 utc_format_day(day).text, run->today->misfit);
    } else {
        done = done && commit_day(run, &task, record, error);
    }
    whole_file_destroy(&record);
    skipped_table_destroy(&run->skipped);
    day_table_destroy(&run->rows);
    return done;
}

static bool do_days(struct run *run, struct error *error)
{
    run->held_days = array_create(run->sources.day_count, sizeof *run->held_days, error);
    if (!run->held_days)
        return false;
    for (size_t i = 0; i < run->sources.day_count; i++) {
        if (!do_day(run, i, error))
            return false;
    }
    if (run->held_count > 0 && !run->window_has_fitted)
        return FAIL_USAGE(error, "%s: correlator.window and offset fit no pair of frames: %s",
                          run->job->network->path, run->total->misfit);
    for (size_t i = 0; i < run->held_count; i++) {
        if (!do_day(run, run->held_days[i], error))
            return false;
    }
    return true;
}

/* Recordings are often moved away once they are processed, so their tables are not removed. */
static bool mention_kept_days(const struct run *run, struct error *error)
{
    int32_t *days = NULL;
    size_t count = 0;
    if (!day_table_list(run->job->out_dir, TDOA_FOLDER, run->sources.span, &days, &count, error))
        return false;
    size_t kept = 0;
    for (size_t i = 0, done = 0; i < count; i++) {
        while (done < run->sources.day_count && run->sources.days[done] < days[i])
            done++;
        bool redone = done < run->sources.day_count && run->sources.days[done] == days[i];
        if (!redone && job_takes_day(run->job, days[i]))
            days[kept++] = days[i];
    }
    if (kept > 0)
        note(run->job->notes, NOTE_INFO,
             "correlate: days in " TDOA_FOLDER "/ that no archive holds now are kept as they were: "
             "%zu, from %s",
             kept, utc_format_day(days[0]).text);
    free(days);
    return true;
}

/* Always false: the run gave no row, and this says why. */
static bool explain_no_rows(const struct run *run, struct error *error)
{
    const struct network *network = run->job->network;
    const uint64_t *counts = run->total->counts;
    const char *within = is_whole_archive(run->job->span) ? "" : " between --from and --to";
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

static bool correlate_days(struct run *run, struct error *error)
{
    const struct job *job = run->job;
    double began_s = parallel_clock_s();
    run->correlator = crew_open_device(job, error);
    if (run->correlator)
        run->crew = crew_create(job, &run->sources, run->correlator, error);
    if (!run->crew)
        return false;
    note(job->notes, NOTE_INFO, "correlate: on %s", correlator_describe(run->correlator));
    bool done = do_days(run, error);
    crew_finish(run->crew);
    if (!done)
        return false;
    double took_s = parallel_clock_s() - began_s;
    const uint64_t *counts = run->total->counts;
    tally_report(run->total, job->network, job->notes);
    if (counts[TALLY_ROWS])
        note(job->notes, NOTE_INFO,
             "correlate: %.2f s, start-up included: %.0f pair-seconds a second, %.0f times real "
             "time",
             took_s, (double)counts[TALLY_ROWS] / took_s, (double)counts[TALLY_SECONDS] / took_s);
    return mention_kept_days(run, error);
}

static bool correlate(struct run *run, struct error *error)
{
    const struct job *job = run->job;
    if (!sources_open(&run->sources, job, run->total, error) ||
        !skipped_write_undated(job->out_dir, &run->sources.undated, !is_whole_archive(job->span),
                               error))
        return false;
    if (run->sources.day_count == 0 && run->sources.any_day) {
        note(job->notes, NOTE_INFO, "correlate: shard %d/%d has no day to do", job->shard,
             job->shards);
        return true;
    }
    if (run->sources.day_count > 0 && !correlate_days(run, error))
        return false;
    return run->total->counts[TALLY_ROWS] > 0 || explain_no_rows(run, error);
}

bool stage_correlate(const struct job *job, struct stage_summary *summary, struct error *error)
{
    if (!batch_check_settings(job->network, error) ||
        !network_require_archives(job->network, error))
        return false;
    struct run run = {.job = job};
    run.total = tally_create(job->network->station_count, error);
    run.today = tally_create(job->network->station_count, error);
    bool done = run.total && run.today && correlate(&run, error);
    if (run.total) {
        const uint64_t *counts = run.total->counts;
        summary->rows += counts[TALLY_ROWS];
        summary->damaged += counts[TALLY_DAMAGED] + counts[TALLY_FRAMES_CONSTANT];
    }
    crew_destroy(&run.crew);
    correlator_destroy(&run.correlator);
    sources_close(&run.sources);
    free(run.held_days);
    free(run.total);
    free(run.today);
    return done;
}
