/* The autocorrelation at a lag of one sample, of the I/Q z less its mean:
 *
 *     likeness = |sum of z[n + 1] conj(z[n])| / sum of |z[n]|^2.
 *
 * For a flat band that fills the share b of the sample rate it is sin(pi b) / (pi b). */
#include "core/dsp/likeness.h"

#include <math.h>

#include "core/frame/sample.h"

enum { MOST_SAMPLES = 1024, LANES = 8 };

/* The sum of a[n] b[n] over MOST_SAMPLES, in an order that compilers can keep in vectors. */
static double sum_products(const float *a, const float *b)
{
    float sums[LANES] = {0};
    for (size_t n = 0; n < MOST_SAMPLES; n += LANES)
        for (size_t lane = 0; lane < LANES; lane++)
            sums[lane] += a[n + lane] * b[n + lane];
    double sum = 0;
    for (size_t lane = 0; lane < LANES; lane++)
        sum += sums[lane];
    return sum;
}

double likeness_of(const struct frame *frame)
{
    const size_t count = frame->count < MOST_SAMPLES ? frame->count : MOST_SAMPLES;
    const size_t first = (frame->count - count) / 2;
    float i[MOST_SAMPLES + 1] = {0}, q[MOST_SAMPLES + 1] = {0};
    float sum_i = 0, sum_q = 0;
    for (size_t n = 0; n < count; n++) {
        sum_i += i[n] = frame_number(frame, 2 * (first + n));
        sum_q += q[n] = frame_number(frame, 2 * (first + n) + 1);
    }
    const float mean_i = sum_i / (float)count, mean_q = sum_q / (float)count;
    for (size_t n = 0; n < count; n++) {
        i[n] -= mean_i;
        q[n] -= mean_q;
    }
    const double power = sum_products(i, i) + sum_products(q, q);
    const double next = hypot(sum_products(i + 1, i) + sum_products(q + 1, q),
                              sum_products(q + 1, i) - sum_products(i + 1, q));
    return isnormal(power) ? next / power : 0;
}
