/* The finder's searches over lag and carrier: for a peak, and for a rival to one. */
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
static bool sweep(struct finder *finder, const struct sighting *sighting, struct region region,
                  struct iq_job *job, struct error *error)
{
    const struct window window = sighting->aim.window;
    const uint32_t count =
        (uint32_t)fmin(window.length, fmax(LEAST_SWEPT, fmin(region.samples, MOST_SWEPT)));
    const uint32_t skip = (window.length - count) / 2;
    *job = finder_job(finder, sighting->pair, window, skip, count);
    job->lag = (cl_int)(skip + region.first_lag);
    if (region.lags)
        job->span = job->lags = region.lags;
    job->length = (cl_uint)fmax(1, 0.25 / fmax(region.share, 2.0 / count));
    for (job->size = 16; job->size * job->length < 2 * count;)
        job->size *= 2;
    job->reach = (cl_uint)fmin(ceil(region.share * job->length * job->size), job->size / 2.0);
    return ARRAY_RESERVE(finder->tops, finder->top_capacity, 2 * (size_t)job->reach + 1, error) &&
           finder->engine->sweep(finder->space, finder->samples, job, finder->tops, error);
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

static size_t best_bin(const struct finder *finder, const struct iq_job *job,
                       double (*merit_of)(const struct iq_job *, const struct iq_top *))
{
    size_t best = job->reach;
    double most = 0;
    for (size_t bin = 0; bin <= 2 * (size_t)job->reach; bin++) {
        double merit = merit_of(job, &finder->tops[bin]);
        if (merit > most) {
            most = merit;
            best = bin;
        }
    }
    return best;
}

static struct aim aim_at_bin(const struct finder *finder, const struct sighting *sighting,
                             struct region region, const struct iq_job *job, size_t bin)
{
    return finder_aim(finder, sighting->pair, sighting->aim.window,
                      (double)region.first_lag + finder->tops[bin].lag,
                      carrier_of(job, bin) * finder_frame(finder, sighting->pair)->rate_hz);
}

static uint32_t lag_count(const struct finder *finder, const struct sighting *sighting)
{
    return finder_frame(finder, sighting->pair)->count - sighting->aim.window.length + 1;
}

/* So many lags about the aim's, as far as the range has them. */
static struct region about_aim(const struct finder *finder, const struct sighting *sighting,
                               double lags, double share, double samples)
{
    const double all = lag_count(finder, sighting);
    lags = fmin(lags, all);
    double first = fmax(0, fmin(sighting->aim.lag - floor(lags / 2), all - lags));
    return (struct region){(uint32_t)first, (uint32_t)lags, share, samples};
}

bool finder_search(struct finder *finder, enum finder_scope scope, struct sighting *sighting,
                   bool *clear, struct error *error)
{
    static const double parts[] = {[SCOPE_SIXTEENTH] = 16,
                                   [SCOPE_QUARTER] = 4,
                                   [SCOPE_WHOLE] = 1,
                                   [SCOPE_BROAD] = 1,
                                   [SCOPE_CARRIER] = 16};
    struct region region = {.share = finder_search_share(finder, sighting->pair),
                            .samples = floor(sighting->aim.window.length / parts[scope])};
    if (scope == SCOPE_CARRIER)
        region = about_aim(finder, sighting, LAGS_ABOUT_AIM, 0.5, region.samples);
    struct iq_job job;
    if (!sweep(finder, sighting, region, &job, error))
        return false;
    const size_t best = best_bin(finder, &job, scope >= SCOPE_BROAD ? rise_of : contrast_of);
    sighting->aim = aim_at_bin(finder, sighting, region, &job, best);
    *clear = scope >= SCOPE_WHOLE || contrast_of(&job, &finder->tops[best]) >
                                         log((2.0 * job.reach + 1) * job.lags) + clear_margin;
    return true;
}

/* The whole window tells the carriers apart, and over so few lags it costs little. */
static bool find_rival_carrier(struct finder *finder, struct sighting *sighting, double turns,
                               double share, struct error *error)
{
    struct correlator_peak *peak = &sighting->peak;
    const double window = sighting->aim.window.length;
    struct iq_job job;
    if (!sweep(finder, sighting,
               about_aim(finder, sighting, IQ_MARGIN * floor(fmax(1, peak->width)), share, window),
               &job, error))
        return false;
    double own = 0, other = 0;
    for (size_t bin = 0; bin <= 2 * (size_t)job.reach; bin++) {
        double off = fabs(remainder(carrier_of(&job, bin) - turns, 1)) * job.window.count;
        double *highest = off <= LOBE_CELLS ? &own : &other;
        *highest = fmax(*highest, rise_of(&job, &finder->tops[bin]));
    }
    if (own > 0 && finder_is_rival(peak, other / own))
        peak->flags |= PEAK_RIVALLED;
    return true;
}

/* The best of the lags on each side of the peak is measured. */
static bool find_rival_lag(struct finder *finder, struct sighting *sighting, double share,
                           struct error *error)
{
    struct correlator_peak *peak = &sighting->peak;
    const double lobe = lobe_widths * peak->width, height = FINDER_RIVAL_SHARE * peak->rho;
    const double ends[2][2] = {{0, floor(peak->lag - lobe) + 1},
                               {ceil(peak->lag + lobe), lag_count(finder, sighting)}};
    struct sighting rivals[2];
    size_t count = 0;
    for (int side = 0; side < 2; side++) {
        if (!(ends[side][1] > ends[side][0]))
            continue;
        struct region region = {(uint32_t)ends[side][0], (uint32_t)(ends[side][1] - ends[side][0]),
                                share, rival_snr * fmax(1, peak->width) / (height * height)};
        struct iq_job job;
        if (!sweep(finder, sighting, region, &job, error))
            return false;
        rivals[count++] =
            (struct sighting){sighting->pair, .aim = aim_at_bin(finder, sighting, region, &job,
                                                                best_bin(finder, &job, rise_of))};
    }
    if (!finder_measure(finder, rivals, count, error))
        return false;
    for (size_t i = 0; i < count; i++) {
        const struct correlator_peak *rival = &rivals[i].peak;
        if (rivals[i].settled && rival->q >= FINDER_Q_RIVAL &&
            fabs(rival->lag - peak->lag) > lobe && finder_is_rival(peak, rival->rho / peak->rho))
            peak->flags |= PEAK_RIVALLED;
    }
    return true;
}

bool finder_find_rival(struct finder *finder, struct sighting *sighting, struct error *error)
{
    const double turns = sighting->peak.carrier_hz / finder_frame(finder, sighting->pair)->rate_hz;
    const double share = fmax(finder_search_share(finder, sighting->pair),
                              fabs(turns) + (double)LOBE_CELLS / sighting->aim.window.length);
    return !(sighting->peak.width > 0) ||
           (find_rival_carrier(finder, sighting, turns, share, error) &&
            find_rival_lag(finder, sighting, share, error));
}
