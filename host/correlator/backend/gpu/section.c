#include "host/correlator/backend/gpu/section.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/size.h"

static struct section_signal signal_of(const struct correlator_frame *frame, uint32_t offset,
                                       uint32_t count, int32_t start)
{
    return (struct section_signal){frame->at + offset * sample_size(frame->type),
                                   count,
                                   (cl_ushort)frame->type,
                                   false,
                                   frame->scale,
                                   start};
}

/* The signal for `count` samples of a frame from `offset`, added if it is new. */
static cl_uint find_signal(struct section *section, const struct correlator_batch *batch,
                           uint32_t frame, uint32_t offset, uint32_t count, bool is_whole)
{
    struct section_signal wanted = signal_of(&batch->frames[frame], offset, count, 0);
    wanted.is_whole = is_whole;
    for (cl_uint known = section->latest[frame]; known; known = section->earlier[known - 1])
        if (section->signals[known - 1].at == wanted.at &&
            section->signals[known - 1].count == count &&
            section->signals[known - 1].is_whole == is_whole)
            return known - 1;
    section->signals[section->signal_count] = wanted;
    section->earlier[section->signal_count] = section->latest[frame];
    section->latest[frame] = (cl_uint)++section->signal_count;
    return section->latest[frame] - 1;
}

static bool upload_signals(struct section *section, struct queue *queue, struct error *error)
{
    return queue_upload(queue, &section->signal_list, section->signals,
                        section->signal_count * sizeof *section->signals, error);
}

bool section_take_pairs(struct section *section, struct queue *queue,
                        const struct correlator_batch *batch, size_t first, size_t most_signals,
                        size_t most_jobs, struct error *error)
{
    const size_t jobs = size_min(most_jobs, batch->pair_count - first);
    if (!ARRAY_RESERVE(section->jobs, section->job_capacity, jobs, error) ||
        !ARRAY_RESERVE(section->signals, section->signal_capacity, 2 * jobs, error) ||
        !ARRAY_RESERVE(section->earlier, section->earlier_capacity, 2 * jobs, error) ||
        !ARRAY_RESERVE(section->latest, section->latest_capacity, batch->frame_count, error))
        return false;
    memset(section->latest, 0, batch->frame_count * sizeof *section->latest);
    section->signal_count = section->job_count = 0;
    do {
        const struct correlator_pair *pair = &batch->pairs[first + section->job_count];
        const uint32_t count = batch->frames[pair->station].count;
        struct section_job *job = &section->jobs[section->job_count++];
        job->whole = find_signal(section, batch, pair->station, 0, count, true);
        job->part = find_signal(section, batch, pair->reference, pair->offset, pair->window, false);
        job->window = pair->window;
        job->last_lag = count - pair->window;
    } while (section->job_count < jobs && section->signal_count + 2 <= most_signals);
    return upload_signals(section, queue, error);
}

bool section_take_tracked(struct section *section, struct queue *queue, const struct track_run *run,
                          struct error *error)
{
    if (!ARRAY_RESERVE(section->signals, section->signal_capacity, run->signal_count, error))
        return false;
    for (size_t i = 0; i < run->signal_count; i++) {
        const struct track_signal *signal = &run->signals[i];
        section->signals[i] =
            signal_of(signal->frame, signal->offset, signal->count, signal->start);
    }
    section->signal_count = run->signal_count;
    section->job_count = 0;
    return upload_signals(section, queue, error);
}

void section_release(struct section *section)
{
    device_buffer_release(&section->signal_list);
    free(section->signals);
    free(section->jobs);
    free(section->latest);
    free(section->earlier);
}
