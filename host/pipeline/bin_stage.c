#include "host/pipeline/bin_stage.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "core/base/parallel.h"

struct run {
    const struct job *job;
    const struct bin_stage *stage;
    struct utc_span span;
    int32_t *days;
    size_t count;
    atomic_size_t done, unread;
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
    progress->show(progress->context, run->stage->name, "days", (double)done, (double)run->count);
}

static bool run_day(void *context, size_t item, size_t worker, struct error *error)
{
    (void)worker;
    struct run *run = context;
    const struct bin_stage *stage = run->stage;
    int32_t day = run->days[item];
    struct day_table *output = day_table_create(run->job->out_dir, stage->output_folder, day,
                                                run->span, stage->output_header, error);
    bool done = output && stage->write_day(stage->context, day, run->span, output, error) &&
                day_table_commit(output, error);
    day_table_destroy(&output);
    if (!done && error->of_system)
        return false;
    if (!done) {
        note(run->job->notes, NOTE_WARNING, "%s: %s", stage->name, error->text);
        run->unread++;
    }
    show_progress(run, atomic_fetch_add(&run->done, 1) + 1);
    return true;
}

static bool clear_if_orphaned(const struct run *run, int32_t day, struct error *error)
{
    const struct job *job = run->job;
    const struct bin_stage *stage = run->stage;
    bool orphaned = false;
    if (!day_table_was_emptied(job->out_dir, stage->input_folder, day, &orphaned, error))
        return false;
    if (!orphaned)
        return true;
    note(job->notes, NOTE_WARNING, "%s: `%s` left no rows for %s, so those in %s/ are removed",
         stage->name, stage->input_maker, utc_format_day(day).text, stage->output_folder);
    struct day_table *output = day_table_create(job->out_dir, stage->output_folder, day, run->span,
                                                stage->output_header, error);
    bool done = output && day_table_commit(output, error);
    day_table_destroy(&output);
    return done;
}

static bool clear_orphans(const struct run *run, struct error *error)
{
    int32_t *days = NULL;
    size_t count = 0;
    bool done = day_table_list(run->job->out_dir, run->stage->output_folder, run->span, &days,
                               &count, error);
    for (size_t i = 0; done && i < count; i++)
        done = !job_takes_day(run->job, days[i]) || clear_if_orphaned(run, days[i], error);
    free(days);
    return done;
}

bool bin_stage_run(const struct job *job, const struct bin_stage *stage, size_t *days,
                   struct stage_summary *summary, struct error *error)
{
    struct run run = {
        .job = job, .stage = stage, .span = widen_to_bins(job->span, job->network->average.bin_s)};
    size_t listed = 0;
    if (!clear_orphans(&run, error) ||
        !day_table_list(job->out_dir, stage->input_folder, run.span, &run.days, &listed, error))
        return false;
    for (size_t i = 0; i < listed; i++)
        if (job_takes_day(job, run.days[i]))
            run.days[run.count++] = run.days[i];
    *days = run.count;

    bool done = true;
    if (run.count > 0) {
        size_t cores = parallel_cores();
        show_progress(&run, 0);
        done = parallel_for(run.count, cores < stage->most_workers ? cores : stage->most_workers,
                            run_day, &run, error);
    } else if (job->shards > 1) {
        note(job->notes, NOTE_INFO, "%s: shard %d/%d has no day to do in %s/%s", stage->name,
             job->shard, job->shards, job->out_dir, stage->input_folder);
    } else {
        done = FAIL(error, "%s/%s has no table for the days asked for; `geotdoa %s` writes them",
                    job->out_dir, stage->input_folder, stage->input_maker);
    }
    free(run.days);
    size_t unread = run.unread;
    summary->damaged += unread;
    if (done && unread > 0)
        return FAIL(error, "a malformed table left %zu of %zu days in %s/%s as they were", unread,
                    run.count, job->out_dir, stage->output_folder);
    return done;
}
