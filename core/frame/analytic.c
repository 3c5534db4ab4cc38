#include "core/frame/analytic.h"

#include <math.h>

#include "core/frame/sample.h"

/* The ideal transformer weighs the sample k away by 2 / (pi k) for odd k. Under a Blackman window
 * of this reach, the negative frequencies are 60 dB down from 0.021 to 0.479 of the rate. */
enum { REACH = 64 };

void analytic_signal(const struct frame *frame, float *iq)
{
    size_t count = frame->count;
    for (size_t n = 0; n < count; n++) {
        iq[2 * n] = frame_number(frame, n);
        iq[2 * n + 1] = 0;
    }
    for (size_t k = 1; k < REACH; k += 2) {
        double c = cos(M_PI * (double)k / REACH);
        float weight = (float)(2 / (M_PI * (double)k) * (0.34 + c * (0.5 + 0.16 * c)));
        for (size_t n = k; n + k < count; n++)
            iq[2 * n + 1] += weight * (iq[2 * (n - k)] - iq[2 * (n + k)]);
    }
}
