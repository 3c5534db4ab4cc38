/* How far the repeats of a measurement lie apart. */
#ifndef GEOTDOA_HOST_BENCH_SPREAD_H
#define GEOTDOA_HOST_BENCH_SPREAD_H

#include <math.h>
#include <stddef.h>

/* Zeroed, it is empty. The values are not negative. */
struct spread {
    double least, most, sum;
    size_t count;
};

static inline void spread_add(struct spread *spread, double value)
{
    spread->least = spread->count > 0 ? fmin(spread->least, value) : value;
    spread->most = fmax(spread->most, value);
    spread->sum += value;
    spread->count++;
}

static inline double spread_mean(struct spread spread)
{
    return spread.count > 0 ? spread.sum / (double)spread.count : 0;
}

/* Half of their range, as a share of its middle. */
static inline double spread_share(struct spread spread)
{
    return spread.most > 0 ? (spread.most - spread.least) / (spread.most + spread.least) : 0;
}

#endif
