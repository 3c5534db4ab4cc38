/* An alpha-beta filter. With r the miss of a value from the line, dt the time since the last, and n
 * the count of values, which stops at MEMORY:
 *
 *     tdoa += rate dt + r 2 (2n - 1) / (n (n + 1))
 *     rate += (r / dt) 6 / (n (n + 1))
 *
 * Those gains make it the least-squares line through n evenly spaced values. */
#include "host/diagnose/trend.h"

#include <math.h>

enum {
    MEMORY = 60,  /* values; over a minute a geostationary TDOA is straight to under 1 ns */
    SETTLED = 20, /* values, after which the rate and the scatter are known well enough */
    STEP_RUN = 10,
    LOST_RUN = 30,
    LONGEST_GAP_S = 120,
};

/* Over ten times the scatter of today's GPS clocks; noisier baselines go by their own scatter. */
static const double SMALLEST_STEP_NS = 100;
static const double STEP_SIGMAS = 6;

bool trend_is_settled(const struct trend *trend)
{
    return trend->count >= SETTLED;
}

static enum trend_verdict restart(struct trend *trend, int64_t time_s, double tdoa_ns)
{
    *trend = (struct trend){.count = 1, .time_s = time_s, .tdoa_ns = tdoa_ns};
    return TREND_LEARNING;
}

static void follow(struct trend *trend, int64_t time_s, double miss_ns)
{
    trend->count += trend->count < MEMORY;
    double n = trend->count;
    double elapsed_s = (double)(time_s - trend->time_s);
    trend->tdoa_ns += trend->rate_ns_per_s * elapsed_s + 2 * (2 * n - 1) / (n * (n + 1)) * miss_ns;
    trend->rate_ns_per_s += 6 / (n * (n + 1)) * miss_ns / elapsed_s;
    trend->variance_ns2 += (miss_ns * miss_ns - trend->variance_ns2) / n;
    trend->time_s = time_s;
    trend->strays = trend->alike = 0;
}

enum trend_verdict trend_add(struct trend *trend, int64_t time_s, double tdoa_ns)
{
    int64_t elapsed_s = time_s - trend->time_s;
    if (!trend->count || elapsed_s > LONGEST_GAP_S)
        return restart(trend, time_s, tdoa_ns);
    double miss_ns = tdoa_ns - (trend->tdoa_ns + trend->rate_ns_per_s * (double)elapsed_s);
    double gate_ns = fmax(SMALLEST_STEP_NS, STEP_SIGMAS * sqrt(trend->variance_ns2));
    bool settled = trend_is_settled(trend);
    if (fabs(miss_ns) <= gate_ns) {
        follow(trend, time_s, miss_ns);
        return settled ? TREND_ON_LINE : TREND_LEARNING;
    }
    if (++trend->strays >= (settled ? LOST_RUN : 2))
        return restart(trend, time_s, tdoa_ns);
    if (fabs(miss_ns - trend->offset_ns) > gate_ns)
        trend->alike = 0;
    trend->alike++;
    trend->offset_ns += (miss_ns - trend->offset_ns) / trend->alike;
    if (trend->alike < STEP_RUN)
        return settled ? TREND_STRAY : TREND_LEARNING;
    trend->tdoa_ns += trend->offset_ns;
    trend->strays = trend->alike = 0;
    return TREND_STEPPED;
}
