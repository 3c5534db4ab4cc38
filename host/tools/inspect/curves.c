/* A baseline's correlation as curves. The device gives only peaks, so these are made here, in
 * double precision, from frames that are filtered, tuned and resampled as they were for it. */
#include <complex.h>
#include <gsl/gsl_fft_complex.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/dsp/band.h"
#include "core/dsp/resample.h"
#include "core/dsp/tune.h"
#include "core/frame/detect.h"
#include "core/frame/sample.h"
#include "host/tools/inspect/inspection.h"

enum { CLOSE_UP_LAGS = 16, CLOSE_UP_STEPS = 8, SINC_REACH = 32, LEAST_OVERLAP_PART = 8 };
/* Of a spectrum of noise, one bin in e^25 is this many times the mean. */
static const double CARRIER_STANDS_OUT = 25;
static const double SD_PER_MEDIAN = 1.4826; /* of the magnitudes of normal numbers */

/* Both signals have unit power, and the station's `invert` applied. */
struct side {
    size_t count;
    double rate_hz, start_s;  /* the start is less the hardware delay */
    double complex *detected; /* NULL if that has no variance */
    double complex *iq;       /* NULL for a detected frame */
};

struct bench {
    struct side x, y; /* the station and the reference */
    double centre;    /* the sample of y that is timed */
    size_t size;      /* of the transforms, which hold every lag */
    double complex *sums, *spare, *window;
    double *values, *sorted;
};

/* Takes out the mean and scales to unit power, as the correlator does. */
static void normalise(double complex *signal, size_t count)
{
    double complex mean = 0;
    double power = 0;
    for (size_t n = 0; n < count; n++)
        mean += signal[n] / (double)count;
    for (size_t n = 0; n < count; n++) {
        signal[n] -= mean;
        power += creal(signal[n] * conj(signal[n])) / (double)count;
    }
    for (size_t n = 0; power > 0 && n < count; n++)
        signal[n] /= sqrt(power);
}

static double complex *unit_signal(const struct frame *frame, bool inverted, struct error *error)
{
    double complex *signal = array_create(frame->count, sizeof *signal, error);
    if (!signal)
        return NULL;
    for (size_t n = 0; n < frame->count; n++) {
        double complex value = frame_value(frame, n);
        signal[n] = !inverted ? value : frame->kind == FRAME_IQ ? conj(value) : -value;
    }
    normalise(signal, frame->count);
    return signal;
}

static bool take_signals(struct frame frame, bool inverted, struct side *side, struct error *error)
{
    side->count = frame.count;
    if (frame.kind == FRAME_DETECTED) {
        side->detected = unit_signal(&frame, inverted, error);
        return side->detected != NULL;
    }
    side->iq = unit_signal(&frame, inverted, error);
    float *steps = side->iq ? array_create(frame.count, sizeof *steps, error) : NULL;
    bool done = steps != NULL;
    if (done && detect_iq(&frame, steps)) {
        frame.kind = FRAME_DETECTED;
        frame.type = SAMPLE_F32;
        frame.samples = steps;
        side->detected = unit_signal(&frame, inverted, error);
        done = side->detected != NULL;
    }
    free(steps);
    return done;
}

/* A frame that the filter refuses is taken as it is, and one that the resampler refuses leaves the
 * side empty. `to_hz` is 0 to keep the rate, and `centre_hz` to keep the centre. */
static bool prepare_side(const struct inspection *inspection, const struct seen_station *station,
                         double to_hz, double centre_hz, struct side *side, struct error *error)
{
    struct band band = inspection->network->correlator.band_hz;
    struct band_filter *filter = band_filter_create(error);
    struct resampler *resampler = filter ? resampler_create(error) : NULL;
    struct frame frame = station->frame;
    enum verdict verdict = resampler ? VERDICT_SOUND : VERDICT_FAILED;
    if (resampler && band.high_hz > 0 &&
        band_filter_apply(filter, band, station->rate_hz, &frame, error) == VERDICT_FAILED)
        verdict = VERDICT_FAILED;
    float *tuned = NULL;
    if (verdict == VERDICT_SOUND && centre_hz != 0) {
        tuned = array_create(2 * (size_t)frame.count, sizeof *tuned, error);
        if (tuned)
            tune_move(&frame, station->rate_hz, station->inverted, centre_hz, tuned);
        else
            verdict = VERDICT_FAILED;
    }
    if (verdict == VERDICT_SOUND && to_hz > 0)
        verdict = resampler_apply(resampler, station->rate_hz, to_hz, &frame, error);
    side->rate_hz = to_hz > 0 ? to_hz : station->rate_hz;
    side->start_s =
        frame.start_s - dated_at(&station->settings->delay_m, inspection->time) / LIGHT_M_PER_S;
    if (verdict == VERDICT_SOUND && !take_signals(frame, station->inverted, side, error))
        verdict = VERDICT_FAILED;
    free(tuned);
    resampler_destroy(&resampler);
    band_filter_destroy(&filter);
    return verdict != VERDICT_FAILED;
}

/* If sample n of y is at n + shift of x. */
static double tdoa_us(const struct bench *bench, double shift)
{
    return 1e6 * ((bench->centre + shift) / bench->x.rate_hz - bench->centre / bench->y.rate_hz +
                  bench->x.start_s - bench->y.start_s);
}

/* Leaves the sum of x[n + lag] conj y[n] in `sums`, with x lowered by `turns` a sample. */
static void correlate(const struct bench *bench, const double complex *x, double turns,
                      const double complex *y, size_t y_count)
{
    for (size_t n = 0; n < bench->size; n++) {
        bench->sums[n] = n < bench->x.count ? x[n] * cexp(-2 * M_PI * I * turns * (double)n) : 0;
        bench->spare[n] = n < y_count ? y[n] : 0;
    }
    gsl_fft_complex_radix2_forward((double *)bench->sums, 1, bench->size);
    gsl_fft_complex_radix2_forward((double *)bench->spare, 1, bench->size);
    for (size_t n = 0; n < bench->size; n++)
        bench->sums[n] *= conj(bench->spare[n]);
    gsl_fft_complex_radix2_inverse((double *)bench->sums, 1, bench->size);
}

static double complex sum_at(const struct bench *bench, int64_t lag)
{
    return bench->sums[(uint64_t)lag & (bench->size - 1)];
}

/* Keeps the lowest and the highest of each stretch of `values`, so that no peak is lost. */
static void thin(const struct bench *bench, size_t count, double first_shift, struct curve *curve)
{
    const double *values = bench->values;
    size_t stride = (2 * count + CURVE_POINTS - 1) / CURVE_POINTS;
    for (size_t begin = 0; begin < count; begin += stride) {
        size_t low, high;
        gsl_stats_minmax_index(&low, &high, values + begin, 1,
                               stride < count - begin ? stride : count - begin);
        size_t kept[2] = {begin + (low < high ? low : high), begin + (low < high ? high : low)};
        for (size_t n = 0; n < (low == high ? 1U : 2U); n++) {
            curve->tdoa_us[curve->count] = tdoa_us(bench, first_shift + (double)kept[n]);
            curve->value[curve->count++] = values[kept[n]];
        }
    }
}

static double complex sum_between(const struct bench *bench, double lag)
{
    double complex sum = 0;
    for (int64_t n = (int64_t)floor(lag) + 1 - SINC_REACH; (double)n < lag + SINC_REACH; n++) {
        double x = M_PI * (lag - (double)n);
        sum += sum_at(bench, n) * (x == 0 ? 1 : sin(x) / x) * pow(cos(x / (2 * SINC_REACH)), 2);
    }
    return sum;
}

static void trace_search(const struct bench *bench, const struct seen_baseline *baseline,
                         bool coherent, struct probe *probe)
{
    const double complex *x = coherent ? bench->x.iq : bench->x.detected;
    const double complex *y = coherent ? bench->y.iq : bench->y.detected;
    size_t window = baseline->window;
    if (!x || !y || baseline->offset + window > bench->y.count || window > bench->x.count)
        return;
    memcpy(bench->window, y + baseline->offset, window * sizeof *y);
    if (coherent)
        normalise(bench->window, window);
    correlate(bench, x, coherent ? baseline->peak.carrier_hz / bench->x.rate_hz : 0, bench->window,
              window);
    size_t lags = bench->x.count - window + 1;
    for (size_t lag = 0; lag < lags; lag++)
        bench->values[lag] =
            (coherent ? cabs(bench->sums[lag]) : creal(bench->sums[lag])) / (double)window;
    double first_shift = -(double)baseline->offset;
    thin(bench, lags, first_shift, &probe->searched);
    probe->first_us = tdoa_us(bench, first_shift);
    probe->last_us = tdoa_us(bench, first_shift + (double)lags - 1);
    struct curve *close_up = &probe->close_up;
    for (int step = -CLOSE_UP_LAGS * CLOSE_UP_STEPS; step <= CLOSE_UP_LAGS * CLOSE_UP_STEPS;
         step++) {
        double lag = baseline->peak.lag + (double)step / CLOSE_UP_STEPS;
        double complex sum = sum_between(bench, lag) / (double)window;
        close_up->tdoa_us[close_up->count] = tdoa_us(bench, first_shift + lag);
        close_up->value[close_up->count++] = coherent ? cabs(sum) : creal(sum);
    }
}

/* At the right lag, one station's I/Q times the other's conjugate is a tone. */
static double find_carrier_hz(const struct bench *bench, int64_t shift)
{
    double complex *products = bench->spare;
    for (size_t n = 0; n < bench->size; n++) {
        size_t at = n + (size_t)shift;
        products[n] =
            n < bench->y.count && at < bench->x.count ? bench->x.iq[at] * conj(bench->y.iq[n]) : 0;
    }
    gsl_fft_complex_radix2_forward((double *)products, 1, bench->size);
    for (size_t n = 0; n < bench->size; n++)
        bench->values[n] = creal(products[n] * conj(products[n]));
    size_t top = gsl_stats_max_index(bench->values, 1, bench->size);
    if (!(bench->values[top] > CARRIER_STANDS_OUT * gsl_stats_mean(bench->values, 1, bench->size)))
        return NAN;
    return remainder((double)top / (double)bench->size, 1) * bench->x.rate_hz;
}

static void trace_everywhere(const struct bench *bench, struct probe *probe)
{
    int64_t x_count = (int64_t)bench->x.count, y_count = (int64_t)bench->y.count;
    int64_t least = (x_count < y_count ? x_count : y_count) / LEAST_OVERLAP_PART + 1;
    int64_t first = least - y_count;
    size_t count = 0, top = 0;
    correlate(bench, bench->x.detected, 0, bench->y.detected, bench->y.count);
    for (int64_t shift = first; shift <= x_count - least; shift++, count++) {
        double overlap = fmin((double)(x_count - shift), (double)y_count) - fmax(0, (double)-shift);
        bench->values[count] = creal(sum_at(bench, shift)) / sqrt(overlap);
        bench->sorted[count] = fabs(bench->values[count]);
        top = bench->sorted[count] > bench->sorted[top] ? count : top;
    }
    double sd = SD_PER_MEDIAN * gsl_stats_median(bench->sorted, 1, count);
    if (!(sd > 0))
        return;
    for (size_t n = 0; n < count; n++)
        bench->values[n] /= sd;
    thin(bench, count, (double)first, &probe->everywhere);
    probe->peak_us = tdoa_us(bench, (double)first + (double)top);
    probe->peak_sd = bench->values[top];
    if (bench->x.iq && bench->y.iq)
        probe->carrier_hz = find_carrier_hz(bench, first + (int64_t)top);
}

static bool prepare(const struct inspection *inspection, const struct seen_baseline *baseline,
                    struct bench *bench, struct error *error)
{
    const struct seen_station *x = &inspection->stations[baseline->station];
    const struct seen_station *y = &inspection->stations[baseline->reference];
    double window = dated_at(&inspection->network->correlator.window, inspection->time);
    bool may_cohere = inspection->network->correlator.method != METHOD_DIFFERENTIAL &&
                      x->frame.kind == FRAME_IQ && y->frame.kind == FRAME_IQ;
    bool differ = resample_is_needed(x->frame.nominal_rate_hz, y->frame.nominal_rate_hz,
                                     may_cohere ? (x->rate_hz / y->rate_hz - 1) * window : 0);
    bool tunes = tune_is_needed(&x->frame, &y->frame);
    bool moves_x = resample_chooses_first(x->frame.kind, x->rate_hz, y->frame.kind, y->rate_hz);
    if (!prepare_side(inspection, x, differ && moves_x ? y->rate_hz : 0,
                      tunes && moves_x ? y->frame.centre_hz : 0, &bench->x, error) ||
        !prepare_side(inspection, y, differ && !moves_x ? x->rate_hz : 0,
                      tunes && !moves_x ? x->frame.centre_hz : 0, &bench->y, error))
        return false;
    bench->centre = baseline->grade == GRADE_NO_ROW ? (double)bench->y.count / 2
                                                    : baseline->offset + baseline->window / 2.0;
    for (bench->size = 2; bench->size < bench->x.count + bench->y.count;)
        bench->size *= 2;
    bench->sums = array_create(bench->size, sizeof *bench->sums, error);
    bench->spare = array_create(bench->size, sizeof *bench->spare, error);
    bench->window = array_create(bench->size, sizeof *bench->window, error);
    bench->values = array_create(bench->size, sizeof *bench->values, error);
    bench->sorted = array_create(bench->size, sizeof *bench->sorted, error);
    return bench->sums && bench->spare && bench->window && bench->values && bench->sorted;
}

bool inspection_probe(const struct inspection *inspection, struct seen_baseline *baseline,
                      struct error *error)
{
    struct bench bench = {0};
    struct probe *probe = baseline->probe = array_create(1, sizeof *probe, error);
    bool done = probe && prepare(inspection, baseline, &bench, error);
    if (done) {
        probe->carrier_hz = probe->first_us = probe->last_us = NAN;
        probe->rate_hz = bench.x.rate_hz;
        if (baseline->grade != GRADE_NO_ROW)
            trace_search(&bench, baseline, inspection_cohered(inspection, baseline), probe);
        if (bench.x.detected && bench.y.detected)
            trace_everywhere(&bench, probe);
    }
    void *held[] = {bench.x.detected, bench.x.iq,   bench.y.detected, bench.y.iq,  bench.sums,
                    bench.spare,      bench.window, bench.values,     bench.sorted};
    for (size_t n = 0; n < ARRAY_LENGTH(held); n++)
        free(held[n]);
    return done;
}
