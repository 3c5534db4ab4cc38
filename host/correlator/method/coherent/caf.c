#include "host/correlator/method/coherent/caf.h"

#include <math.h>

enum {
    LEAST_SPAN = 1024,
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
/* Below this Q a peak off the middle is noise, and not worth a second look. */
static const float least_q_to_chase = 2.4F;

bool caf_attach(struct caf *caf, struct lane *lane, struct error *error)
{
    if (!caf->arena)
        estimator_fill(&caf->estimator);
    caf->arena = &lane->arena;
    struct stream *stream = lane->stream;
    struct executor *executor = stream->executor;
    const struct device_info *info = &executor->device->info;
    caf->engine = executor->backend->iq;
    caf->launch_jobs = CPU_JOBS + (info->is_cpu ? 0 : GPU_UNIT_JOBS * info->compute_units);
    caf->space = stream_iq_space(stream, error);
    if (caf->space && !caf->proven) {
        executor_lock(executor);
        caf->proven = executor->iq_proven = executor->iq_proven || caf_check(caf, stream, error);
        executor_unlock(executor);
    }
    return caf->space && caf->proven;
}

double caf_search_share(const struct caf *caf, size_t pair)
{
    return isnan(caf->search_hz)
               ? auto_search_share
               : fmin(0.5, caf->search_hz / pair_station(caf->batch, pair)->rate_hz);
}

struct aim caf_aim(const struct caf *caf, size_t pair, struct window window, double lag,
                   double carrier_hz)
{
    double turns = carrier_hz / pair_station(caf->batch, pair)->rate_hz;
    return (struct aim){
        window, (int32_t)fmax(0, fmin(lag, pair_station(caf->batch, pair)->count - window.length)),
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

struct iq_job caf_job(const struct caf *caf, size_t pair, struct window window, uint32_t skip,
                      uint32_t count)
{
    const struct correlator_frame *frame = pair_station(caf->batch, pair);
    uint32_t lags = frame->count - window.length + 1;
    uint32_t least = frame->count < LEAST_SPAN ? frame->count : LEAST_SPAN;
    uint32_t span = lags > least ? lags : least;
    return (struct iq_job){
        .whole = source_of(frame, 0, frame->count),
        .window = source_of(pair_reference(caf->batch, pair), window.offset + skip, count),
        .span = span,
        .extent = round_up(span + window.length) + 2 * IQ_MARGIN,
        .lags = lags};
}

/* The same whether the pair is searched or followed. It is raised for the scatter of the noise's
 * estimate, which is a mean of so many powers. */
static double snr_needed(const struct caf *caf, size_t pair, const struct iq_job *job)
{
    double carriers = 2 * (caf_search_share(caf, pair) * job->window.count + ESTIMATE_CELLS);
    double powers = IQ_FAR_LAGS * ceil(2.0 * job->window.count / job->length);
    return powers * expm1((log(job->lags * carriers) + found_margin) / powers);
}

/* Takes what a job found. Returns whether another, at the new aim, should do better. */
static bool judge(const struct caf *caf, const struct iq_job *job, struct estimate found,
                  struct candidate *candidate)
{
    struct correlator_peak *peak = &candidate->peak;
    if (!isfinite(found.snr)) {
        *peak = (struct correlator_peak){.flags = PEAK_NONE};
        return false;
    }
    size_t pair = candidate->pair;
    double turns = job->step / turn_steps + found.carrier;
    *peak = (struct correlator_peak){
        .lag = job->lag + found.lag,
        .q = METHOD_Q_FOUND * (float)sqrt(found.snr / snr_needed(caf, pair, job)),
        .rho = (float)found.rho,
        .sigma = (float)found.sigma,
        .width = (float)found.width,
        .phase = (float)remainder(
            found.phase + remainder(job->step / turn_steps, 1) * job->window.count / 2, 1),
        .carrier_hz = (turns - rint(turns)) * pair_station(caf->batch, pair)->rate_hz};
    if (peak_is_near_edge(peak->lag, job->lags - 1))
        peak->flags = PEAK_NEAR_EDGE;
    if (caf_is_rival(peak, found.rival))
        peak->flags |= PEAK_RIVALLED;
    if (found.centred || peak->q < least_q_to_chase)
        return false;
    /* If this is the last try, the true peak may lie beyond the lags that were looked at. */
    peak->flags = PEAK_NEAR_EDGE;
    candidate->aim = caf_aim(caf, pair, candidate->aim.window, peak->lag, peak->carrier_hz);
    return true;
}

/* One launch for the unrecorded candidates from `*next` on, as many as suit it. */
static bool measure_some(struct caf *caf, struct candidate *candidates, size_t count, size_t *next,
                         struct error *error)
{
    const size_t first = *next, most = caf->launch_jobs;
    if (!ARENA_RESERVE(caf->arena, caf->jobs, most, error))
        return false;
    size_t jobs = 0;
    for (; *next < count && jobs < most; ++*next) {
        const struct candidate *candidate = &candidates[*next];
        if (candidate->settled)
            continue;
        uint32_t window = candidate->aim.window.length;
        struct iq_job *job = &caf->jobs[jobs++];
        *job = caf_job(caf, candidate->pair, candidate->aim.window, 0, window);
        job->step = candidate->aim.step;
        job->lag = candidate->aim.lag - ESTIMATE_CENTRE;
        job->length = 2 * round_up((window - 1) / (2 * IQ_SEGMENTS) + 1);
    }
    if (jobs == 0)
        return true;
    if (!ARENA_RESERVE(caf->arena, caf->sums, jobs, error) ||
        !caf->engine->sum(caf->space, caf->samples, caf->jobs, jobs, caf->sums, error))
        return false;
    for (size_t i = first, j = 0; i < *next; i++) {
        if (candidates[i].settled)
            continue;
        const struct iq_job *job = &caf->jobs[j];
        struct estimate found = estimate_peak(&caf->estimator, job, &caf->sums[j++]);
        candidates[i].settled = !judge(caf, job, found, &candidates[i]);
    }
    return true;
}

bool caf_measure(struct caf *caf, struct candidate *candidates, size_t count, struct error *error)
{
    for (size_t i = 0; i < count; i++)
        candidates[i].settled = false;
    for (int try = 0; try < MOST_TRIES; try++)
        for (size_t next = 0; next < count;)
            if (!measure_some(caf, candidates, count, &next, error))
                return false;
    return true;
}
