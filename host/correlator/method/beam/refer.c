#include "host/correlator/method/beam/refer.h"

/* A false reference would spoil every row. Noise reaches this Q in under one search in 10^9. */
static const float REFERENCE_Q = 4.5F;

/* Its error is in every row too, and that of one with less of the best rho is over twice the
 * best's. */
static const float REFERENCE_RHO = 0.5F;

static double merit_of(const struct correlator_frame *frame, const struct correlator_peak *peak,
                       int preferred, float best_rho)
{
    if (peak->flags || !(peak->q >= 0))
        return peak->flags & PEAK_NONE ? -2 : -1;
    if (frame->in_doubt)
        return -1 / (2 + peak->q);
    if (peak->q < REFERENCE_Q)
        return peak->q;
    if ((int)frame->station == preferred)
        return REFERENCE_Q + 2;
    return peak->rho >= REFERENCE_RHO * best_rho ? REFERENCE_Q + 1 : REFERENCE_Q;
}

size_t beam_refer(const struct correlator_frame *frames, struct correlator_pair *pairs,
                  struct correlator_peak *peaks, size_t count, int preferred)
{
    float best_rho = 0;
    for (size_t i = 0; i < count; i++)
        if (peaks[i].rho > best_rho &&
            merit_of(&frames[pairs[i].station], &peaks[i], -1, 0) >= REFERENCE_Q)
            best_rho = peaks[i].rho;
    size_t best = 0;
    double most = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        const double merit = merit_of(&frames[pairs[i].station], &peaks[i], preferred, best_rho);
        if (merit > most) {
            most = merit;
            best = i;
        }
    }
    const struct correlator_peak *theirs = &peaks[best];
    const double reference_s = pair_tdoa_s(frames, pairs[best], theirs->lag);
    for (size_t i = 0; i < count; i++) {
        if (i == best)
            continue;
        struct correlator_peak *peak = &peaks[i];
        const double tdoa_s = pair_tdoa_s(frames, pairs[i], peak->lag) - reference_s;
        pairs[i].reference = pairs[best].station;
        peak->lag = (tdoa_s - pair_tdoa_s(frames, pairs[i], 0)) * frames[pairs[i].station].rate_hz;
        peak->carrier_hz -= theirs->carrier_hz;
        peak->sigma = hypotf(peak->sigma, theirs->sigma);
        peak->flags |= theirs->flags;
        /* A delay is no surer than its reference's. */
        peak->q = most < REFERENCE_Q ? fminf(peak->q, theirs->q) : peak->q;
    }
    peaks[best].lag = pairs[best].offset;
    peaks[best].carrier_hz = 0;
    return best;
}
