/* Searches of the CAF, for a peak and for a rival to one. At each lag m the products
 * x[n + m] conj(y[n]) are summed in short runs and transformed along n, which gives R(m, f) for
 * every carrier f at once. */
#include "host/correlator/method/coherent/caf.h"

#include <math.h>

enum {
    LEAST_SWEPT = 256,
    MOST_SWEPT = 65536, /* as much as 1/16 of the longest window */
    LAGS_ABOUT_AIM = 32,
    LOBE_CELLS = 3, /* carriers within so many turns a window of a peak's are its own */
};

/* A sweep's candidate is still to be measured, so it may be wrong more often than a peak. */
static const double clear_margin = 6;
/* A peak has fallen to its side lobes at so many of its widths. */
static const double lobe_widths = 2.5;
/* The power over the noise's that makes the least rival the highest thing in a sweep. */
static const double rival_snr = 30;

/* Some lags and carriers, and how much of the window's middle is summed for them. */
struct region {
    uint32_t first_lag, lags; /* 0 lags for the whole range */
    double share;             /* of the rate, either way */
    double samples;
};

/* The terms are summed in runs that turn by at most a quarter, and the transform is padded to twice
 * their number, so that no carrier loses more than a fifth. */
static bool sweep(struct caf *caf, const struct candidate *candidate, struct region region,
                  struct iq_job *job, struct error *error)
{
    const struct window window = candidate->aim.window;
    const uint32_t count =
        (uint32_t)fmin(window.length, fmax(LEAST_SWEPT, fmin(region.samples, MOST_SWEPT)));
    const uint32_t skip = (window.length - count) / 2;
    *job = caf_job(caf, candidate->pair, window, skip, count);
    job->lag = (cl_int)(skip + region.first_lag);
    if (region.lags)
        job->span = job->lags = region.lags;
    job->length = (cl_uint)fmax(1, 0.25 / fmax(region.share, 2.0 / count));
    for (job->size = 16; job->size * job->length < 2 * count;)
        job->size *= 2;
    job->reach = (cl_uint)fmin(ceil(region.share * job->length * job->size), job->size / 2.0);
    return ARENA_RESERVE(caf->arena, caf->tops, 2 * (size_t)job->reach + 1, error) &&
           caf->engine->sweep(caf->space, caf->samples, job, caf->tops, error);
}

/* In turns a sample. */
static double carrier_of(const struct iq_job *job, size_t bin)
{
    return ((double)bin - job->reach) / job->size / job->length;
}

/* Each carrier is judged against its own lags, since two stations' tones raise them all. */
static double contrast_of(const struct iq_job *job, const struct iq_top *top)
{
    return top->total > 0 ? (double)top->power * job->span / top->total : 0;
}

/* The same for a peak that fills much of the lags, and so has little contrast. */
static double rise_of(const struct iq_job *job, const struct iq_top *top)
{
    return sqrt(top->power) - sqrt((double)top->total / job->span);
}

static size_t best_bin(const struct caf *caf, const struct iq_job *job,
                       double (*merit_of)(const struct iq_job *, const struct iq_top *))
{
    size_t best = job->reach;
    double most = 0;
    for (size_t bin = 0; bin <= 2 * (size_t)job->reach; bin++) {
        double merit = merit_of(job, &caf->tops[bin]);
        if (merit > most) {
            most = merit;
            best = bin;
        }
    }
    return best;
}

static struct aim aim_at_bin(const struct caf *caf, const struct candidate *candidate,
                             struct region region, const struct iq_job *job, size_t bin)
{
    return caf_aim(caf, candidate->pair, candidate->aim.window,
                   (double)region.first_lag + caf->tops[bin].lag,
                   carrier_of(job, bin) * pair_station(caf->batch, candidate->pair)->rate_hz);
}

static uint32_t lag_count(const struct caf *caf, const struct candidate *candidate)
{
    return pair_station(caf->batch, candidate->pair)->count - candidate->aim.window.length + 1;
}

/* So many lags about the aim's, as far as the range has them. */
static struct region about_aim(const struct caf *caf, const struct candidate *candidate,
                               double lags, double share, double samples)
{
    const double all = lag_count(caf, candidate);
    lags = fmin(lags, all);
    double first = fmax(0, fmin(candidate->aim.lag - floor(lags / 2), all - lags));
    return (struct region){(uint32_t)first, (uint32_t)lags, share, samples};
}

bool caf_find_top(struct caf *caf, enum caf_scope scope, struct candidate *candidate, bool *clear,
                  struct error *error)
{
    static const double parts[] = {[SCOPE_SIXTEENTH] = 16,
                                   [SCOPE_QUARTER] = 4,
                                   [SCOPE_WHOLE] = 1,
                                   [SCOPE_BROAD] = 1,
                                   [SCOPE_CARRIER] = 16};
    struct region region = {.share = caf_search_share(caf, candidate->pair),
                            .samples = floor(candidate->aim.window.length / parts[scope])};
    if (scope == SCOPE_CARRIER)
        region = about_aim(caf, candidate, LAGS_ABOUT_AIM, 0.5, region.samples);
    struct iq_job job;
    if (!sweep(caf, candidate, region, &job, error))
        return false;
    const size_t best = best_bin(caf, &job, scope >= SCOPE_BROAD ? rise_of : contrast_of);
    candidate->aim = aim_at_bin(caf, candidate, region, &job, best);
    *clear = scope >= SCOPE_WHOLE || contrast_of(&job, &caf->tops[best]) >
                                         log((2.0 * job.reach + 1) * job.lags) + clear_margin;
    return true;
}

static double rival_share(const struct caf *caf, const struct candidate *candidate)
{
    return fmax(caf_search_share(caf, candidate->pair),
                fabs(candidate->peak.carrier_hz) /
                        pair_station(caf->batch, candidate->pair)->rate_hz +
                    (double)LOBE_CELLS / candidate->aim.window.length);
}

/* The whole window tells the carriers apart, and over so few lags it costs little. */
static bool find_rival_carrier(struct caf *caf, struct candidate *candidate, struct error *error)
{
    struct correlator_peak *peak = &candidate->peak;
    const double window = candidate->aim.window.length, share = rival_share(caf, candidate);
    const double turns = peak->carrier_hz / pair_station(caf->batch, candidate->pair)->rate_hz;
    struct iq_job job;
    if (!sweep(caf, candidate,
               about_aim(caf, candidate, IQ_MARGIN * floor(fmax(1, peak->width)), share, window),
               &job, error))
        return false;
    double own = 0, other = 0;
    for (size_t bin = 0; bin <= 2 * (size_t)job.reach; bin++) {
        const double apart = carrier_of(&job, bin) - turns;
        const double off = fabs(apart - rint(apart)) * job.window.count;
        double *highest = off <= LOBE_CELLS ? &own : &other;
        *highest = fmax(*highest, rise_of(&job, &caf->tops[bin]));
    }
    if (own > 0 && caf_is_rival(peak, other / own))
        peak->flags |= PEAK_RIVALLED;
    return true;
}

bool caf_find_sides(struct caf *caf, const struct candidate *candidate, struct candidate tops[2],
                    size_t *count, struct error *error)
{
    const struct correlator_peak *peak = &candidate->peak;
    const double share = rival_share(caf, candidate);
    const double lobe = lobe_widths * peak->width, height = CAF_RIVAL_SHARE * peak->rho;
    const double ends[2][2] = {{0, floor(peak->lag - lobe) + 1},
                               {ceil(peak->lag + lobe), lag_count(caf, candidate)}};
    *count = 0;
    for (int side = 0; side < 2 && peak->width > 0; side++) {
        if (!(ends[side][1] > ends[side][0]))
            continue;
        struct region region = {(uint32_t)ends[side][0], (uint32_t)(ends[side][1] - ends[side][0]),
                                share, rival_snr * fmax(1, peak->width) / (height * height)};
        struct iq_job job;
        if (!sweep(caf, candidate, region, &job, error))
            return false;
        tops[(*count)++] =
            (struct candidate){candidate->pair, .aim = aim_at_bin(caf, candidate, region, &job,
                                                                  best_bin(caf, &job, rise_of))};
    }
    if (!caf_measure(caf, tops, *count, error))
        return false;
    for (size_t i = *count; i-- > 0;)
        if (!tops[i].settled || !(fabs(tops[i].peak.lag - peak->lag) > lobe))
            tops[i] = tops[--*count];
    return true;
}

static bool find_rival(struct caf *caf, struct candidate *candidate, struct error *error)
{
    struct correlator_peak *peak = &candidate->peak;
    struct candidate tops[2];
    size_t count = 0;
    if ((peak->width > 0 && !find_rival_carrier(caf, candidate, error)) ||
        !caf_find_sides(caf, candidate, tops, &count, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (tops[i].peak.q >= CAF_Q_RIVAL && caf_is_rival(peak, tops[i].peak.rho / peak->rho))
            peak->flags |= PEAK_RIVALLED;
    return true;
}

bool caf_search(struct caf *caf, enum caf_scope scope, bool moves, struct candidate *candidate,
                bool *clear, struct error *error)
{
    if (!caf_find_top(caf, scope, candidate, clear, error))
        return false;
    if (!*clear)
        return true;
    const size_t pair = candidate->pair;
    const struct aim seen = candidate->aim;
    const double tdoa_s = window_tdoa_s(caf->batch, pair, seen.window, seen.lag + 0.5);
    const struct window window =
        moves ? window_about(caf->batch, pair, tdoa_s) : window_of(&caf->batch->pairs[pair]);
    candidate->aim = caf_aim(caf, pair, window, window_lag(caf->batch, pair, window, tdoa_s), 0);
    candidate->aim.step = seen.step;
    return caf_measure(caf, candidate, 1, error) &&
           (!caf_is_found(&candidate->peak) || find_rival(caf, candidate, error));
}
