/* A baseline's correlation as curves. The device gives only peaks, so these are made here, from
 * frames that are filtered, tuned and resampled as they were for it. */
#include <complex.h>
#include <gsl/gsl_fft_complex.h>
#include <gsl/gsl_statistics_float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/dsp/band.h"
#include "core/dsp/resample.h"
#include "core/dsp/tune.h"
#include "host/correlator/method/window.h"
#include "host/tools/inspect/inspection.h"

enum { CLOSE_UP_LAGS = 16, CLOSE_UP_STEPS = 8, SINC_REACH = 32 };
/* Of a spectrum of noise, one bin in e^25 is this many times the mean. */
static const double CARRIER_STANDS_OUT = 25;

struct side {
    double rate_hz, start_s;      /* the start is less the hardware delay */
    struct waveform detected, iq; /* the second is empty for a detected frame */
};

struct pair {
    struct side x, y; /* the station and the reference */
    double centre;    /* the sample of y that is timed */
    struct cross *cross;
};

/* A frame that the filter refuses is taken as it is, and one that the resampler refuses leaves the
 * side empty. `to_hz` is 0 to keep the rate, and `centre_hz` to keep the centre. */
static bool prepare_side(const struct inspection *inspection, const struct seen_station *station,
                         double to_hz, double centre_hz, struct side *side, struct error *error)
{
    struct band band = inspection->network->correlator.band_hz;
    struct band_filter *filter = band_filter_create(error);
    struct resampler *resampler = filter ? resampler_create(error) : NULL;
    struct frame frame = station->frame;
    float *tuned = resampler ? array_create(2 * (size_t)frame.count, sizeof *tuned, error) : NULL;
    enum verdict verdict = tuned ? VERDICT_SOUND : VERDICT_FAILED;
    if (tuned && band.high_hz > 0 &&
        band_filter_apply(filter, band, station->rate_hz, &frame, error) == VERDICT_FAILED)
        verdict = VERDICT_FAILED;
    if (verdict == VERDICT_SOUND && centre_hz != 0)
        tune_move(&frame, station->rate_hz, station->inverted, centre_hz, tuned);
    if (verdict == VERDICT_SOUND && to_hz > 0)
        verdict = resampler_apply(resampler, station->rate_hz, to_hz, &frame, error);
    side->rate_hz = to_hz > 0 ? to_hz : station->rate_hz;
    side->start_s =
        frame.start_s - dated_at(&station->settings->delay_m, inspection->time) / LIGHT_M_PER_S;
    if (verdict == VERDICT_SOUND &&
        (!waveform_load(&side->detected, &frame, true, station->inverted, error) ||
         (frame.kind == FRAME_IQ &&
          !waveform_load(&side->iq, &frame, false, station->inverted, error))))
        verdict = VERDICT_FAILED;
    free(tuned);
    resampler_destroy(&resampler);
    band_filter_destroy(&filter);
    return verdict != VERDICT_FAILED;
}

/* If sample n of y is at n + shift of x. */
static double tdoa_us(const struct pair *pair, double shift)
{
    return 1e6 * ((pair->centre + shift) / pair->x.rate_hz - pair->centre / pair->y.rate_hz +
                  pair->x.start_s - pair->y.start_s);
}

/* Keeps the lowest and the highest of each stretch of `values`, so that no peak is lost. */
static void thin(const struct pair *pair, const float *values, size_t count, double unit,
                 double first_shift, struct curve *curve)
{
    size_t stride = (2 * count + CURVE_POINTS - 1) / CURVE_POINTS;
    for (size_t begin = 0; begin < count; begin += stride) {
        size_t low, high;
        gsl_stats_float_minmax_index(&low, &high, values + begin, 1,
                                     stride < count - begin ? stride : count - begin);
        size_t kept[2] = {begin + (low < high ? low : high), begin + (low < high ? high : low)};
        for (size_t n = 0; n < (low == high ? 1U : 2U); n++) {
            curve->tdoa_us[curve->count] = tdoa_us(pair, first_shift + (double)kept[n]);
            curve->value[curve->count++] = values[kept[n]] / unit;
        }
    }
}

/* The last correlation at a lag between samples, by a sinc under a Hann window. */
static double cross_between(const struct cross *cross, double lag, size_t parts)
{
    double sum = 0;
    for (int64_t n = (int64_t)floor(lag) + 1 - SINC_REACH; (double)n < lag + SINC_REACH; n++) {
        double x = M_PI * (lag - (double)n);
        sum += cross_at(cross, n * (int64_t)parts) * (x == 0 ? 1 : sin(x) / x) *
               pow(cos(x / (2 * SINC_REACH)), 2);
    }
    return sum;
}

/* At even lags, the correlation of interleaved I/Q is the real part of the complex one. A quarter
 * turn of x then gives the imaginary part. `spare` has room for x, y and the lags. */
static bool trace_search(const struct pair *pair, const struct seen_baseline *baseline,
                         const struct waveform *x, const struct waveform *y, float *spare,
                         struct error *error)
{
    struct curves *curves = baseline->curves;
    size_t window = baseline->window, lags = x->count - window + 1, parts = x->parts;
    float *ours = spare, *theirs = ours + parts * x->count, *values = theirs + parts * window;
    memcpy(ours, x->values, parts * x->count * sizeof *ours);
    memcpy(theirs, y->values + parts * baseline->offset, parts * window * sizeof *theirs);
    if (parts == 2)
        waveform_normalise(theirs, window, parts);
    double turn_rad = -2 * M_PI * baseline->peak.carrier_hz / pair->x.rate_hz;
    double first_shift = -(double)baseline->offset;
    struct curve *close_up = &curves->close_up;
    close_up->count = 2 * CLOSE_UP_LAGS * CLOSE_UP_STEPS + 1;
    for (size_t part = 0; part < parts; part++) {
        for (size_t n = 0; parts == 2 && n < x->count; n++)
            ((float complex *)ours)[n] *= part ? -I : (float complex)cexp(I * turn_rad * (double)n);
        if (!cross_correlate(pair->cross, ours, parts * x->count, theirs, parts * window, error))
            return false;
        for (size_t lag = 0; lag < lags; lag++) {
            float sum = (float)cross_at(pair->cross, (int64_t)(lag * parts));
            values[lag] = part ? hypotf(values[lag], sum) : sum;
        }
        for (size_t n = 0; n < close_up->count; n++) {
            double lag = baseline->peak.lag - CLOSE_UP_LAGS + (double)n / CLOSE_UP_STEPS;
            double rho = cross_between(pair->cross, lag, parts) / (double)window;
            close_up->tdoa_us[n] = tdoa_us(pair, first_shift + lag);
            close_up->value[n] = part ? hypot(close_up->value[n], rho) : rho;
        }
    }
    thin(pair, values, lags, (double)window, first_shift, &curves->searched);
    curves->first_us = tdoa_us(pair, first_shift);
    curves->last_us = tdoa_us(pair, first_shift + (double)lags - 1);
    return true;
}

/* At the right lag, one station's I/Q times the other's conjugate is a tone. */
static bool find_carrier(const struct pair *pair, int32_t shift, double *carrier_hz,
                         struct error *error)
{
    const struct waveform *x = &pair->x.iq, *y = &pair->y.iq;
    size_t size = 2, top = 0;
    while (size < x->count + y->count)
        size *= 2;
    double complex *products = array_create(size, sizeof *products, error);
    if (!products)
        return false;
    for (size_t n = 0, at = (size_t)shift; n < y->count; n++, at++)
        if (at < x->count)
            products[n] = ((float complex *)x->values)[at] * conjf(((float complex *)y->values)[n]);
    gsl_fft_complex_radix2_forward((double *)products, 1, size);
    double most = 0, mean = 0;
    for (size_t n = 0; n < size; n++) {
        double power = creal(products[n] * conj(products[n]));
        mean += power / (double)size;
        top = power > most ? n : top;
        most = fmax(most, power);
    }
    if (most > CARRIER_STANDS_OUT * mean)
        *carrier_hz = remainder((double)top / (double)size, 1) * pair->x.rate_hz;
    free(products);
    return true;
}

static bool trace(const struct pair *pair, const struct seen_baseline *baseline, bool coherent,
                  struct error *error)
{
    struct curves *curves = baseline->curves;
    const struct waveform *x = coherent ? &pair->x.iq : &pair->x.detected;
    const struct waveform *y = coherent ? &pair->y.iq : &pair->y.detected;
    if (baseline->grade != GRADE_NO_ROW && baseline->offset + baseline->window <= y->count &&
        baseline->window <= x->count) {
        float *spare = array_create(3 * (x->count + y->count), sizeof *spare, error);
        bool traced = spare && trace_search(pair, baseline, x, y, spare, error);
        free(spare);
        if (!traced)
            return false;
    }
    struct lag_scan scan = {0};
    if (pair->x.detected.count > 0 && pair->y.detected.count > 0 &&
        !cross_scan(pair->cross, &pair->x.detected, &pair->y.detected, true, &scan, error))
        return false;
    if (!(scan.sd > 0))
        return true;
    thin(pair, scan.values, scan.count, scan.sd, scan.first_shift, &curves->every_lag);
    curves->sign = scan.sign;
    curves->peak_us = tdoa_us(pair, scan.shift);
    return pair->x.iq.count == 0 || pair->y.iq.count == 0 ||
           find_carrier(pair, scan.shift, &curves->carrier_hz, error);
}

static bool prepare(const struct inspection *inspection, const struct seen_baseline *baseline,
                    struct pair *pair, struct error *error)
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
    return prepare_side(inspection, x, differ && moves_x ? y->rate_hz : 0,
                        tunes && moves_x ? y->frame.centre_hz : 0, &pair->x, error) &&
           prepare_side(inspection, y, differ && !moves_x ? x->rate_hz : 0,
                        tunes && !moves_x ? x->frame.centre_hz : 0, &pair->y, error);
}

/* A row of the beam was measured in no window of this pair, so it gets one that holds its peak. */
static void place_window(struct pair *pair, struct seen_baseline *baseline)
{
    pair->centre = (double)pair->y.detected.count / 2;
    const double shift = (baseline->tdoa_ns / 1e3 - tdoa_us(pair, 0)) / 1e6 * pair->x.rate_hz;
    const struct window window = window_first(
        &(struct window_request){(uint32_t)pair->x.detected.count, (uint32_t)pair->y.detected.count,
                                 0, pair->x.rate_hz, shift});
    baseline->offset = window.offset;
    baseline->window = window.length;
    baseline->peak.lag = window.offset + shift;
}

bool inspection_trace(const struct inspection *inspection, struct seen_baseline *baseline,
                      struct error *error)
{
    struct pair pair = {.cross = cross_create(error)};
    struct curves *curves = baseline->curves = array_create(1, sizeof *curves, error);
    bool done = curves && pair.cross && prepare(inspection, baseline, &pair, error);
    if (done) {
        if (inspection_is_beam(inspection) && baseline->grade != GRADE_NO_ROW &&
            pair.x.detected.count > 0 && pair.y.detected.count > 0)
            place_window(&pair, baseline);
        pair.centre = baseline->grade == GRADE_NO_ROW ? (double)pair.y.detected.count / 2
                                                      : baseline->offset + baseline->window / 2.0;
        curves->carrier_hz = curves->first_us = curves->last_us = NAN;
        curves->rate_hz = pair.x.rate_hz;
        done = trace(&pair, baseline, inspection_cohered(inspection, baseline), error);
    }
    free(pair.x.detected.values);
    free(pair.x.iq.values);
    free(pair.y.detected.values);
    free(pair.y.iq.values);
    cross_destroy(&pair.cross);
    return done;
}
