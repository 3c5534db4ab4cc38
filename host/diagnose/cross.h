/* Cross-correlation on the host, at every lag. It is for finding what the settings miss, so it uses
 * none of the correlator's windows, and it needs no device. */
#ifndef GEOTDOA_HOST_DIAGNOSE_CROSS_H
#define GEOTDOA_HOST_DIAGNOSE_CROSS_H

#include "core/base/error.h"
#include "core/frame/frame.h"

/* A frame's samples with zero mean and unit power, or zeros if they do not vary. Zeroed, it is
 * empty; free(values) releases it. */
struct waveform {
    float *values;
    size_t count, parts; /* samples, and numbers to a sample: I/Q is interleaved */
    size_t capacity;
};

/* `detected` turns I/Q into its detected signal; `invert` is the station's setting. */
bool waveform_load(struct waveform *waveform, const struct frame *frame, bool detected, bool invert,
                   struct error *error);
void waveform_normalise(float *values, size_t count, size_t parts);

/* One thread's buffers. */
struct cross *cross_create(struct error *error);
void cross_destroy(struct cross **cross);

/* After this, cross_at gives the sum over n of x[n + lag] y[n]. */
bool cross_correlate(struct cross *cross, const float *x, size_t x_count, const float *y,
                     size_t y_count, struct error *error);
double cross_at(const struct cross *cross, int64_t lag);

enum peak_sign {
    SIGN_NONE,    /* nothing stands out of the noise */
    SIGN_UNCLEAR, /* as much down as up */
    SIGN_UPRIGHT,
    SIGN_INVERTED,
};

/* A scan is the correlation of two detected waveforms wherever they overlap by an eighth. */
struct lag_scan {
    const float *values; /* borrowed until the next scan */
    size_t count;
    int32_t first_shift; /* what is at sample n of y is at n + shift of x */
    double sd;           /* of the values */
    enum peak_sign sign; /* and the shift, of the value that is farthest from 0 */
    int32_t shift;
};

/* Unless it starts `afresh`, the scan is added to the last, whose waveforms had these lengths. */
bool cross_scan(struct cross *cross, const struct waveform *x, const struct waveform *y,
                bool afresh, struct lag_scan *scan, struct error *error);

#endif
