#include "host/correlator/method/track/launch.h"

#include "core/base/size.h"

enum {
    /* A launch's spectra stay in a CPU's last cache, or fill a GPU. */
    CPU_SAMPLES = 1 << 20,
    MOST_SAMPLES = 1 << 24,
    SAMPLE_ROOM = 8, /* bytes of spectrum, for a frame just over a power of two */
};

bool launch_reserve(struct launch *launch, struct lane *lane, size_t pairs, struct error *error)
{
    const struct executor *executor = lane->executor;
    launch->most_samples = size_min(MOST_SAMPLES, executor->shape.room_bytes / SAMPLE_ROOM);
    launch->enough_samples =
        size_min(launch->most_samples / 2, executor->device->info.is_cpu ? CPU_SAMPLES : SIZE_MAX);
    launch->signal_count = launch->pair_count = launch->samples = 0;
    return ARENA_RESERVE(&lane->arena, launch->signals, 2 * pairs, error) &&
           ARENA_RESERVE(&lane->arena, launch->pairs, pairs, error) &&
           ARENA_RESERVE(&lane->arena, launch->origins, pairs, error) &&
           ARENA_RESERVE(&lane->arena, launch->found, pairs, error);
}

bool launch_run(struct launch *launch, const struct lane *lane, size_t *count, struct error *error)
{
    const struct track_run run = {
        lane->samples, launch->signals,    launch->signal_count,
        launch->pairs, launch->pair_count, lane->meter ? &lane->meter->engine_s : NULL};
    *count = launch->pair_count;
    launch->signal_count = launch->pair_count = launch->samples = 0;
    if (*count == 0)
        return true;
    void *space = stream_space(lane->stream, launch->variant, OPERATION_TRACK, error);
    return space &&
           stream_backend(lane->stream, launch->variant)->track(space, &run, launch->found, error);
}
