/* The spectrum is by Welch's method (IEEE Trans. Audio Electroacoust. 15, 70, 1967): with w the
 * Hann window and x_m the pieces of the frame, which overlap by half,
 *
 *     P[k] = sum over m of |F(w x_m)[k]|^2 */
#include "host/diagnose/spectrum.h"

#include <complex.h>
#include <gsl/gsl_fft_complex.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

#include "core/frame/sample.h"

enum { LEAST_BINS = 16, LINE_REACH = 2, FLOOR_REACH = 8 };
static const double STRONG_LINE = 0.2, FEW_COUNTS = 1.5, LOPSIDED = 0.5;

static void measure_levels(const struct frame *frame, struct spectrum *spectrum)
{
    size_t parts = frame->kind == FRAME_IQ ? 2 : 1;
    double variances[2] = {0, 0};
    for (size_t part = 0; part < parts; part++) {
        double mean = 0;
        for (size_t n = 0; n < frame->count; n++)
            mean += frame_number(frame, parts * n + part) / (double)frame->count;
        for (size_t n = 0; n < frame->count; n++)
            variances[part] += pow(frame_number(frame, parts * n + part) - mean, 2) / frame->count;
    }
    spectrum->rms = sqrt((variances[0] + variances[1]) / (double)parts);
    spectrum->balance =
        parts == 1 ? 1 : sqrt(fmin(variances[0], variances[1]) / fmax(variances[0], variances[1]));
}

/* From the most negative frequency up. */
static void add_powers(const struct frame *frame, size_t size, double *powers)
{
    for (size_t first = 0; first + size <= frame->count; first += size / 2) {
        double complex piece[SPECTRUM_BINS];
        for (size_t n = 0; n < size; n++)
            piece[n] = frame_value(frame, first + n) * pow(sin(M_PI * (double)n / (double)size), 2);
        gsl_fft_complex_radix2_forward((double *)piece, 1, size);
        for (size_t bin = 0; bin < size; bin++)
            powers[(bin + size / 2) % size] += pow(cabs(piece[bin]), 2);
    }
}

/* The power in the highest bins that stands above the median of those about them. */
static double line_power(const double *powers, size_t size, size_t top)
{
    double around[2 * FLOOR_REACH + 1], sum = 0;
    for (size_t n = 0; n <= 2 * (size_t)FLOOR_REACH; n++)
        around[n] = powers[(top + size + n - FLOOR_REACH) % size];
    for (size_t n = FLOOR_REACH - LINE_REACH; n <= FLOOR_REACH + LINE_REACH; n++)
        sum += around[n];
    return sum - (2 * LINE_REACH + 1) * gsl_stats_median(around, 1, 2 * FLOOR_REACH + 1);
}

void spectrum_measure(struct spectrum *spectrum, const struct frame *frame, double rate_hz)
{
    measure_levels(frame, spectrum);
    size_t size = SPECTRUM_BINS;
    while (4 * size > frame->count && size >= LEAST_BINS)
        size /= 2;
    if (size < LEAST_BINS)
        return;
    double powers[SPECTRUM_BINS] = {0}, total = 0;
    add_powers(frame, size, powers);
    size_t half = size / 2, first = frame->kind == FRAME_IQ ? 0 : half, top = first;
    for (size_t bin = first; bin < size; bin++) {
        total += powers[bin];
        top = powers[bin] > powers[top] ? bin : top;
    }
    spectrum->count = size - first;
    spectrum->step_hz = rate_hz / (double)size;
    spectrum->first_hz = ((double)first - (double)half) * spectrum->step_hz;
    for (size_t bin = first; bin < size; bin++)
        spectrum->level_db[bin - first] =
            10 * log10(fmax(powers[bin] * (double)spectrum->count / total, 1e-9));
    spectrum->line_hz = ((double)top - (double)half) * spectrum->step_hz;
    spectrum->line_share = fmin(line_power(powers, size, top) / total, 1);
}

void spectrum_judge(const struct spectrum *spectrum, const struct frame *frame, const char *name,
                    struct band band, struct findings *findings)
{
    bool is_iq = frame->kind == FRAME_IQ;
    if (frame->flags & FRAME_TIME_IN_DOUBT)
        findings_add(findings, SEVERITY_DOUBT, "time",
                     "%s's time is in doubt, so its rows stay out of the averages. Look at its "
                     "GPS receiver.",
                     name);
    if (frame->flags & FRAME_CLIPPED)
        findings_add(findings, SEVERITY_DOUBT, "clipped",
                     "%s's samples reach full scale. Lower its gain.", name);
    if (is_iq && frame->type != SAMPLE_F32 && spectrum->rms < FEW_COUNTS)
        findings_add(findings, SEVERITY_DOUBT, "quiet",
                     "%s's samples vary by only %.2f counts rms. Raise its gain, or look at the "
                     "cable and the LNB's power.",
                     name, spectrum->rms);
    if (spectrum->balance < LOPSIDED)
        findings_add(findings, SEVERITY_DOUBT, "I/Q",
                     "One of %s's I and Q has %.0f%% of the other's amplitude. Look at that "
                     "channel's lead.",
                     name, 100 * spectrum->balance);
    double line_hz = fabs(spectrum->line_hz);
    bool left_out = is_iq && band.high_hz > 0 && (line_hz < band.low_hz || line_hz > band.high_hz);
    if (spectrum->line_share > STRONG_LINE && !left_out)
        findings_add(findings, SEVERITY_DOUBT, "tone",
                     "%s has %.0f%% of its power in one narrow line, at %.4g kHz%s", name,
                     100 * spectrum->line_share, spectrum->line_hz / 1e3,
                     is_iq ? " from the centre. correlator.band_hz can leave it out."
                           : " in the detected signal.");
}
