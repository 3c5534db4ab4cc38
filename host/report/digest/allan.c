#include "host/report/digest/allan.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

enum { OCTAVE_OF_1_NS = 6, KEPT_OCTAVES = 4 };

const unsigned allan_lags[ALLAN_LAGS] = {1, 2, 5, 10, 20, 30, 60, 120, 240};

/* By the bits of the exponent, as ilogb is a call and this is done nine times a row. */
static int octave_of(double difference_ns)
{
    uint64_t bits;
    memcpy(&bits, &difference_ns, sizeof bits);
    int octave = (int)(bits >> 52 & 0x7ff) - 1023 + OCTAVE_OF_1_NS;
    if (octave < 0)
        return 0;
    return octave < ALLAN_OCTAVES ? octave : ALLAN_OCTAVES - 1;
}

void allan_add(struct allan *allan, double time_s, double step_s, double delay_ns)
{
    uint64_t now = (uint64_t)(time_s / step_s);
    if (allan->ring[now % ALLAN_RING].time_s == time_s)
        return;
    allan->ring[now % ALLAN_RING] = (struct allan_sample){time_s, delay_ns};
    for (size_t n = 0; n < ALLAN_LAGS; n++) {
        uint64_t lag = allan_lags[n];
        double tau_s = (double)lag * step_s;
        const struct allan_sample *middle = &allan->ring[(now - lag) % ALLAN_RING];
        const struct allan_sample *first = &allan->ring[(now - 2 * lag) % ALLAN_RING];
        if (middle->time_s != time_s - tau_s || first->time_s != time_s - 2 * tau_s)
            continue;
        double difference_ns = delay_ns - 2 * middle->delay_ns + first->delay_ns;
        struct allan_sum *sum = &allan->by_size[n][octave_of(difference_ns)];
        sum->squares_ns2 += difference_ns * difference_ns;
        sum->count++;
    }
}

void allan_total(const struct allan *allan, struct allan_sum sums[ALLAN_LAGS])
{
    for (size_t n = 0; n < ALLAN_LAGS; n++) {
        const struct allan_sum *sizes = allan->by_size[n];
        double all = 0;
        for (int octave = 0; octave < ALLAN_OCTAVES; octave++)
            all += sizes[octave].count;
        sums[n] = (struct allan_sum){0};
        for (int octave = 0, last = 0; octave < ALLAN_OCTAVES; octave++) {
            if (2 * sums[n].count <= all)
                last = octave + KEPT_OCTAVES;
            if (octave > last && octave >= OCTAVE_OF_1_NS)
                break;
            sums[n].squares_ns2 += sizes[octave].squares_ns2;
            sums[n].count += sizes[octave].count;
        }
    }
}

double allan_deviation(struct allan_sum sum, double tau_s)
{
    return 1e-9 * sqrt(sum.squares_ns2 / (2 * sum.count)) / tau_s;
}
