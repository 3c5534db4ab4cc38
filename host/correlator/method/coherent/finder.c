#include "host/correlator/method/coherent/finder.h"

#include <math.h>
#include <stdlib.h>

enum {
    LEAST_SPAN = 1024,
    LEAST_SWEPT = 256,
    MOST_SWEPT = 65536, /* as much as 1/16 of the longest window */
    MOST_TRIES = 4,
    /* Of one launch. A CPU's sums then stay in its cache until they are read. */
    CPU_JOBS = 128,
    GPU_UNIT_JOBS = 8, /* more, for each compute unit */
};

static const double turn_steps = 4294967296.0;
static const double auto_search_share = 1.0 / 16;
/* Noise has ln(cells) + k times its mean power somewhere in a search with a chance of about
 * 25 exp(-k), which this k makes 1.5e-4. */
static const double found_margin = 12;
/* A sweep's candidate is still to be measured, so it may be wrong more often. */
static const double clear_margin = 6;
/* Below this Q a peak off the middle is noise, and not worth a second look. */
static const float least_q_to_chase = 2.4F;

struct finder *finder_create(struct error *error)
{
    struct finder *finder = array_create(1, sizeof *finder, error);
    if (finder)
        estimator_fill(&finder->estimator);
    return finder;
}

bool finder_attach(struct finder *finder, struct stream *stream, struct error *error)
{
    struct executor *executor = stream->executor;
    const struct device_info *info = &executor->device->info;
    finder->engine = executor->backend->iq;
    finder->launch_jobs = CPU_JOBS + (info->is_cpu ? 0 : GPU_UNIT_JOBS * info->compute_units);
    finder->space = stream_iq_space(stream, error);
    if (finder->space && !finder->proven) {
        executor_lock(executor);
        finder->proven = executor->iq_proven =
            executor->iq_proven || finder_check(finder, stream, error);
        executor_unlock(executor);
    }
    return finder->space && finder->proven;
}

void finder_destroy(struct finder **finder)
{
    struct finder *self = *finder;
    if (!self)
        return;
    free(self->jobs);
    free(self->sums);
    free(self->tops);
    free(self);
    *finder = NULL;
}

static const struct correlator_frame *station_of(const struct finder *finder, size_t pair)
{
    return &finder->batch->frames[finder->batch->pairs[pair].station];
}

static uint32_t last_lag_of(const struct finder *finder, size_t pair)
{
    return station_of(finder, pair)->count - finder->batch->pairs[pair].window;
}

/* How far the carrier is searched either way, in turns a sample. */
static double search_share(const struct finder *finder, size_t pair)
{
    return isnan(finder->search_hz)
               ? auto_search_share
               : fmin(0.5, finder->search_hz / station_of(finder, pair)->rate_hz);
}

struct aim finder_aim(const struct finder *finder, size_t pair, double lag, double carrier_hz)
{
    double turns = carrier_hz / station_of(finder, pair)->rate_hz;
    return (struct aim){(int32_t)fmax(0, fmin(lag, last_lag_of(finder, pair))),
                        (uint32_t)llrint((turns - floor(turns)) * turn_steps)};
}

static struct iq_source source_of(const struct correlator_frame *frame, uint32_t offset,
                                  uint32_t count)
{
    return (struct iq_source){.at = frame->at + 2 * sample_size(frame->type) * offset,
                              .count = count,
                              .type = frame->type,
                              .q_sign = frame->scale < 0 ? -1 : 1};
}

static uint32_t round_up(uint32_t count)
{
    return (count + IQ_MARGIN - 1) / IQ_MARGIN * IQ_MARGIN;
}

/* With `count` samples of the pair's window from `skip`. */
static struct iq_job job_of(const struct finder *finder, size_t index, uint32_t skip,
                            uint32_t count)
{
    const struct correlator_pair *pair = &finder->batch->pairs[index];
    const struct correlator_frame *frame = station_of(finder, index);
    uint32_t lags = last_lag_of(finder, index) + 1;
    uint32_t least = frame->count < LEAST_SPAN ? frame->count : LEAST_SPAN;
    uint32_t span = lags > least ? lags : least;
    return (struct iq_job){
        .whole = source_of(frame, 0, frame->count),
        .window = source_of(&finder->batch->frames[pair->reference], pair->offset + skip, count),
        .span = span,
        .extent = round_up(span + pair->window) + 2 * IQ_MARGIN,
        .lags = lags};
}

/* The same whether the pair is searched or followed. It is raised for the scatter of the noise's
 * estimate, which is a mean of so many powers. */
static double snr_needed(const struct finder *finder, size_t pair, const struct iq_job *job)
{
    double carriers = 2 * (search_share(finder, pair) * job->window.count + ESTIMATE_CELLS);
    double powers = IQ_FAR_LAGS * ceil(2.0 * job->window.count / job->length);
    return powers * expm1((log(job->lags * carriers) + found_margin) / powers);
}

/* Takes what a job found. Returns whether another, at the new aim, should do better. */
static bool judge(const struct finder *finder, const struct iq_job *job, struct estimate found,
                  struct sighting *sighting)
{
    struct correlator_peak *peak = &sighting->peak;
    if (!isfinite(found.snr)) {
        *peak = (struct correlator_peak){.flags = PEAK_NONE};
        return false;
    }
    size_t pair = sighting->pair;
    double turns = job->step / turn_steps + found.carrier;
    *peak = (struct correlator_peak){
        .lag = job->lag + found.lag,
        .q = FINDER_Q_FOUND * (float)sqrt(found.snr / snr_needed(finder, pair, job)),
        .rho = (float)found.rho,
        .sigma = (float)found.sigma,
        .carrier_hz = (turns - rint(turns)) * station_of(finder, pair)->rate_hz};
    if (peak_is_near_edge(peak->lag, job->lags - 1))
        peak->flags = PEAK_NEAR_EDGE;
    if (found.centred || peak->q < least_q_to_chase)
        return false;
    /* If this is the last try, the true peak may lie beyond the lags that were looked at. */
    peak->flags = PEAK_NEAR_EDGE;
    sighting->aim = finder_aim(finder, pair, peak->lag, peak->carrier_hz);
    return true;
}

/* One launch for the unsettled sightings from `*next` on, as many as suit it. */
static bool measure_some(struct finder *finder, struct sighting *sightings, size_t count,
                         size_t *next, struct error *error)
{
    const size_t first = *next, most = finder->launch_jobs;
    if (!ARRAY_RESERVE(finder->jobs, finder->job_capacity, most, error))
        return false;
    size_t jobs = 0;
    for (; *next < count && jobs < most; ++*next) {
        const struct sighting *sighting = &sightings[*next];
        if (sighting->settled)
            continue;
        uint32_t window = finder->batch->pairs[sighting->pair].window;
        struct iq_job *job = &finder->jobs[jobs++];
        *job = job_of(finder, sighting->pair, 0, window);
        job->step = sighting->aim.step;
        job->lag = sighting->aim.lag - ESTIMATE_CENTRE;
        job->length = 2 * round_up((window - 1) / (2 * IQ_SEGMENTS) + 1);
    }
    if (jobs == 0)
        return true;
    if (!ARRAY_RESERVE(finder->sums, finder->sum_capacity, jobs, error) ||
        !finder->engine->sum(finder->space, finder->samples, finder->jobs, jobs, finder->sums,
                             error))
        return false;
    for (size_t i = first, j = 0; i < *next; i++) {
        if (sightings[i].settled)
            continue;
        const struct iq_job *job = &finder->jobs[j];
        struct estimate found = estimate_peak(&finder->estimator, job, &finder->sums[j++]);
        sightings[i].settled = !judge(finder, job, found, &sightings[i]);
    }
    return true;
}

bool finder_measure(struct finder *finder, struct sighting *sightings, size_t count,
                    struct error *error)
{
    for (size_t i = 0; i < count; i++)
        sightings[i].settled = false;
    for (int try = 0; try < MOST_TRIES; try++)
        for (size_t next = 0; next < count;)
            if (!measure_some(finder, sightings, count, &next, error))
                return false;
    return true;
}

/* The middle of the window. Its terms are summed in runs that turn by at most a quarter, and the
 * transform is padded to twice their number, so that no carrier loses more than a fifth. */
static struct iq_job sweep_job(const struct finder *finder, size_t pair, int depth)
{
    uint32_t window = finder->batch->pairs[pair].window;
    uint32_t count = window >> 2 * (FINDER_DEPTHS - 1 - depth);
    count = (uint32_t)fmin(window, fmax(LEAST_SWEPT, fmin(count, MOST_SWEPT)));
    struct iq_job job = job_of(finder, pair, (window - count) / 2, count);
    double share = search_share(finder, pair);
    job.lag = (cl_int)((window - count) / 2);
    job.length = (cl_uint)fmax(1, 0.25 / fmax(share, 2.0 / count));
    for (job.size = 16; job.size * job.length < 2 * count;)
        job.size *= 2;
    job.reach = (cl_uint)fmin(ceil(share * job.length * job.size), job.size / 2.0);
    return job;
}

bool finder_search(struct finder *finder, int depth, struct sighting *sighting, bool *clear,
                   struct error *error)
{
    const struct iq_job job = sweep_job(finder, sighting->pair, depth);
    const size_t bins = 2 * job.reach + 1;
    if (!ARRAY_RESERVE(finder->tops, finder->top_capacity, bins, error) ||
        !finder->engine->sweep(finder->space, finder->samples, &job, finder->tops, error))
        return false;
    /* Each carrier is judged against its own lags, since two stations' tones raise them all. */
    size_t best = job.reach;
    float contrast = 0;
    for (size_t k = 0; k < bins; k++) {
        if (finder->tops[k].power > contrast * finder->tops[k].total) {
            contrast = finder->tops[k].power / finder->tops[k].total;
            best = k;
        }
    }
    double turns = ((double)best - job.reach) / job.size / job.length;
    sighting->aim = finder_aim(finder, sighting->pair, finder->tops[best].lag,
                               turns * station_of(finder, sighting->pair)->rate_hz);
    *clear = contrast * (double)job.span > log((double)bins * job.lags) + clear_margin;
    return true;
}
