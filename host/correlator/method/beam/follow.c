/* Tracking the detected trials that are aimed, by the tracker's X-engine. That takes no inverse
 * transform, and so half the time of a full search. */
#include "core/base/size.h"
#include "host/correlator/method/beam/beam.h"

enum {
    /* A tracked peak is within 8 lags of the prediction, so from here it is never near an edge. */
    CLEAR_OF_EDGE = EDGE_SAMPLES + 10,
    CPU_LAUNCH_SAMPLES = 1 << 20, /* whose spectra stay in the last cache */
    SAMPLE_ROOM = 8,              /* bytes of spectrum, at most */
};

static const float TRACKED_Q = 4;

/* Trials that go to the back end together. */
struct launch {
    uint8_t variant;
    struct track_signal *signals;
    struct track_pair *pairs;
    size_t *trials;
    struct backend_peak *found;
    size_t signal_count, pair_count, samples;
};

static bool finish(struct beam *beam, struct launch *launch, struct error *error)
{
    if (launch->pair_count == 0)
        return true;
    struct stream *stream = beam->lane->stream;
    void *space = stream_space(stream, launch->variant, OPERATION_TRACK, error);
    const struct track_run run = {beam->lane->samples, launch->signals,    launch->signal_count,
                                  launch->pairs,       launch->pair_count, NULL};
    if (!space ||
        !stream_backend(stream, launch->variant)->track(space, &run, launch->found, error))
        return false;
    for (size_t i = 0; i < launch->pair_count; i++) {
        const struct backend_peak *found = &launch->found[i];
        const size_t trial = launch->trials[i];
        const double lag = (double)found->fraction - launch->signals[launch->pairs[i].whole].start;
        if (found->q >= TRACKED_Q && found->q < INFINITY &&
            found->rho >= beam->forecasts[trial].least_rho)
            beam->trials.peaks[trial] =
                (struct correlator_peak){lag, found->q, found->rho, .flags = 0};
    }
    launch->signal_count = launch->pair_count = launch->samples = 0;
    return true;
}

static uint32_t add_signal(struct launch *launch, struct track_signal signal)
{
    launch->signals[launch->signal_count] = signal;
    launch->samples += signal.frame->count;
    return (uint32_t)launch->signal_count++;
}

static void add_trial(struct launch *launch, const struct correlator_batch *batch, size_t trial,
                      int32_t lag)
{
    const struct correlator_pair *pair = &batch->pairs[trial];
    const size_t count = launch->pair_count++;
    const struct correlator_pair *last = count ? &batch->pairs[launch->trials[count - 1]] : NULL;
    const struct correlator_frame *frame = pair_station(batch, trial);
    launch->trials[count] = trial;
    launch->pairs[count].window =
        last && last->reference == pair->reference &&
                window_is_same(window_of(last), window_of(pair))
            ? launch->pairs[count - 1].window
            : add_signal(launch, (struct track_signal){pair_reference(batch, trial), pair->offset,
                                                       pair->window, 0});
    launch->pairs[count].whole =
        add_signal(launch, (struct track_signal){frame, 0, frame->count, -lag});
}

bool beam_follow(struct beam *beam, const struct correlator_batch *batch, struct error *error)
{
    static const char key = 0;
    struct arena *arena = &beam->lane->arena;
    struct launch *launch = lane_state(beam->lane, &key, sizeof *launch, error);
    if (!launch || !ARENA_RESERVE(arena, launch->signals, 2 * batch->pair_count, error) ||
        !ARENA_RESERVE(arena, launch->pairs, batch->pair_count, error) ||
        !ARENA_RESERVE(arena, launch->trials, batch->pair_count, error) ||
        !ARENA_RESERVE(arena, launch->found, batch->pair_count, error))
        return false;
    launch->signal_count = launch->pair_count = launch->samples = 0;
    const struct executor *executor = beam->lane->executor;
    const size_t enough = size_min(executor->shape.room_bytes / SAMPLE_ROOM / 2,
                                   executor->device->info.is_cpu ? CPU_LAUNCH_SAMPLES : SIZE_MAX);
    for (size_t i = 0; i < batch->pair_count; i++) {
        beam->trials.peaks[i] = (struct correlator_peak){.flags = PEAK_NONE};
        const struct window window = window_of(&batch->pairs[i]);
        const uint32_t count = pair_station(batch, i)->count;
        const double lag = rint(window_lag(batch, i, window, beam->forecasts[i].tdoa_s));
        if (!beam->forecasts[i].aimed || count <= TRACK_LEAST_SIZE / 2 || !(lag >= CLEAR_OF_EDGE) ||
            lag + CLEAR_OF_EDGE > count - window.length)
            continue;
        const uint8_t variant = executor_variant(executor, count);
        if ((variant != launch->variant || launch->samples >= enough) &&
            !finish(beam, launch, error))
            return false;
        launch->variant = variant;
        add_trial(launch, batch, i, (int32_t)lag);
    }
    return finish(beam, launch, error);
}
