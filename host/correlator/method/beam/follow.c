/* Tracking the detected trials that are aimed, by the tracker's X-engine. That takes no inverse
 * transform, and so half the time of a full search. */
#include "host/correlator/method/beam/beam.h"

static bool finish(struct beam *beam, struct error *error)
{
    struct launch *launch = &beam->launch;
    size_t count = 0;
    if (!launch_run(launch, beam->lane, &count, error))
        return false;
    for (size_t i = 0; i < count; i++) {
        const struct backend_peak *found = &launch->found[i];
        const size_t trial = launch->origins[i];
        const double lag = (double)found->fraction - launch->signals[launch->pairs[i].whole].start;
        if (launch_trusts(found, beam->forecasts[trial].least_rho))
            beam->trials.peaks[trial] =
                (struct correlator_peak){lag, found->q, found->rho, .flags = 0};
    }
    return true;
}

static void add_trial(struct launch *launch, const struct correlator_batch *batch, size_t trial,
                      int32_t lag)
{
    const struct correlator_pair *pair = &batch->pairs[trial];
    const struct correlator_frame *frame = pair_station(batch, trial);
    const struct track_signal window = {pair_reference(batch, trial), pair->offset, pair->window,
                                        0};
    struct track_pair signals;
    if (!launch_has_window(launch, window, &signals.window))
        signals.window = launch_add_signal(launch, window);
    signals.whole = launch_add_signal(launch, (struct track_signal){frame, 0, frame->count, -lag});
    launch_add_pair(launch, trial, signals);
}

bool beam_follow(struct beam *beam, const struct correlator_batch *batch, struct error *error)
{
    struct launch *launch = &beam->launch;
    if (!launch_reserve(launch, beam->lane, batch->pair_count, error))
        return false;
    for (size_t i = 0; i < batch->pair_count; i++) {
        beam->trials.peaks[i] = (struct correlator_peak){.flags = PEAK_NONE};
        const struct window window = window_of(&batch->pairs[i]);
        const uint32_t count = pair_station(batch, i)->count;
        const double lag = rint(window_lag(batch, i, window, beam->forecasts[i].tdoa_s));
        if (!beam->forecasts[i].aimed || count <= TRACK_LEAST_SIZE / 2 ||
            !launch_holds_peak(lag, count, window.length))
            continue;
        const uint8_t variant = executor_variant(beam->lane->executor, count);
        if ((variant != launch->variant || launch->samples >= launch->enough_samples) &&
            !finish(beam, error))
            return false;
        launch->variant = variant;
        add_trial(launch, batch, i, (int32_t)lag);
    }
    return finish(beam, error);
}
