#include "host/correlator/backend/gpu/section.h"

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

static bool transform(struct section *section, cl_mem samples, struct error *error)
{
    return queue_upload(section->queue, &section->signal_list, section->signals,
                        section->signal_count * sizeof *section->signals, error) &&
           section->make_spectra(section, samples, error);
}

/* From `first` on, within the section's limits but at least one. */
static bool take_pairs(struct section *section, const struct correlator_batch *batch, size_t first,
                       struct error *error)
{
    struct arena *arena = &section->queue->arena;
    const size_t jobs = size_min(section->most_jobs, batch->pair_count - first);
    if (!ARENA_RESERVE(arena, section->jobs, jobs, error) ||
        !ARENA_RESERVE(arena, section->signals, 2 * jobs, error) ||
        !ARENA_RESERVE(arena, section->earlier, 2 * jobs, error) ||
        !ARENA_RESERVE(arena, section->latest, batch->frame_count, error))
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
    } while (section->job_count < jobs && section->signal_count + 2 <= section->most_signals);
    return true;
}

bool section_search(void *space, cl_mem samples, const struct correlator_batch *batch,
                    struct backend_peak *peaks, struct error *error)
{
    struct section *section = space;
    for (size_t first = 0; first < batch->pair_count; first += section->job_count)
        if (!take_pairs(section, batch, first, error) || !transform(section, samples, error) ||
            !section->find_peaks(space, peaks + first, error))
            return false;
    return true;
}

bool section_take_tracked(struct section *section, const struct track_run *run, struct error *error)
{
    if (!ARENA_RESERVE(&section->queue->arena, section->signals, run->signal_count, error))
        return false;
    for (size_t i = 0; i < run->signal_count; i++) {
        const struct track_signal *signal = &run->signals[i];
        section->signals[i] =
            signal_of(signal->frame, signal->offset, signal->count, signal->start);
    }
    section->signal_count = run->signal_count;
    section->job_count = 0;
    return transform(section, run->samples, error);
}
