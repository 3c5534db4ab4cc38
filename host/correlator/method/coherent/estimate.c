/* The device gives R(m, f) of caf.h in segments s of the window, as sums c[s][m] at the aim's
 * carrier. From those, with p the carrier's remainder in turns a segment,
 *
 *     R[m] = sum over s of c[s][m] exp(-2 pi i p s),    p such that |R| is largest,
 *     R(t) = sum over m of R[m] h(t - m),    h(t) = sinc(2 cut t) cos^4(pi t / 12), but for a
 * factor.
 *
 * The lag is the top of |R(t)|^2, by Newton's method. Its sigma is from the scatter of the
 * segments' shares in the last step, and the noise is the mean of |R|^2 at lags far from the peak.
 */
#include "host/correlator/method/coherent/estimate.h"

#include <complex.h>
#include <math.h>

enum filter { VALUE, SLOPE, BEND, HEIGHT };
enum {
    REACH = ESTIMATE_TAPS / 2,
    /* The points, ESTIMATE_PHASES a lag, whose taps are all near lags. */
    FIRST_POINT = (REACH - 1) * ESTIMATE_PHASES,
    LAST_POINT = (IQ_NEAR_LAGS - REACH) * ESTIMATE_PHASES - 1,
    MOST_STEPS = 12,
    /* A carrier this many turns a window from the aim costs a segment's sum 0.6%. */
    CENTRED_CELLS = 2,
};

/* Halves the amplitude at this share of the sample rate and leaves 0.7% at half of it, so that 12
 * taps are unbiased for any signal. It also drops the noise outside a transponder. */
static const double timing_cut = 0.3;
/* A narrow signal's peak is so flat that the noise beside its band raises false tops on it. Where
 * the lag's sigma is over `rough_lags`, such a peak is timed through this cut instead. */
static const double narrow_cut = 0.02, rough_lags = 0.05;
/* Neighbouring lags are this alike if the band is under about a quarter of the rate. */
static const double narrow_likeness = 0.9;

typedef double complex number;

/* The C library hides CMPLX from Clang. */
static inline number number_of(double re, double im)
{
    return __builtin_complex(re, im);
}

/* The `*` of complex numbers looks for infinities, in a call. */
static inline number times(number a, number b)
{
    return number_of(creal(a) * creal(b) - cimag(a) * cimag(b),
                     creal(a) * cimag(b) + cimag(a) * creal(b));
}

static inline double dot(number a, number b)
{
    return creal(a) * creal(b) + cimag(a) * cimag(b);
}

static number turn_back(double turns)
{
    return number_of(cos(2 * M_PI * turns), -sin(2 * M_PI * turns));
}

static double low_pass(double at, double cut, int taper)
{
    double sinc = at == 0 ? 2 * cut : sin(2 * M_PI * cut * at) / (M_PI * at);
    return fabs(at) < REACH ? sinc * pow(cos(M_PI * at / ESTIMATE_TAPS), taper) : 0;
}

static void fill(struct estimate_filters *filters, double cut)
{
    const double step = 1e-3;
    for (int phase = 0; phase < ESTIMATE_PHASES; phase++)
        for (int tap = 0; tap < ESTIMATE_TAPS; tap++) {
            double at = (double)phase / ESTIMATE_PHASES + (REACH - 1 - tap);
            double before = low_pass(at - step, cut, 4), here = low_pass(at, cut, 4);
            double after = low_pass(at + step, cut, 4);
            filters->taps[phase][VALUE][tap] = here;
            filters->taps[phase][SLOPE][tap] = (after - before) / (2 * step);
            filters->taps[phase][BEND][tap] = (after - 2 * here + before) / (step * step);
            filters->taps[phase][HEIGHT][tap] = low_pass(at, 0.5, 2);
        }
}

void estimator_fill(struct estimator *estimator)
{
    fill(&estimator->usual, timing_cut);
    fill(&estimator->narrow, narrow_cut);
}

/* What is known of a job so far. */
struct view {
    const struct iq_sums *sums;
    int segments;
    float powers[IQ_COLUMNS];    /* each column's, summed over the segments */
    number turns[IQ_SEGMENTS];   /* what takes the carrier out of each segment */
    number lags[IQ_NEAR_LAGS];   /* the correlation */
    number shifts[IQ_NEAR_LAGS]; /* what brings its spectrum to the filters' middle */
    bool is_narrow;
};

static void sum_powers(struct view *view)
{
    float powers[IQ_COLUMNS] = {0};
    for (int s = 0; s < view->segments; s++)
        for (int i = 0; i < IQ_COLUMNS; i++)
            powers[i] += view->sums->re[s][i] * view->sums->re[s][i] +
                         view->sums->im[s][i] * view->sums->im[s][i];
    for (int i = 0; i < IQ_COLUMNS; i++)
        view->powers[i] = powers[i];
}

/* The powers of one lag's sum at `count` carriers, `apart` about `middle` [turns a segment]. */
static void scan_carriers(const struct view *view, int lag, double middle, double apart, int count,
                          double *powers)
{
    number turns[4 * ESTIMATE_CELLS + 1], sums[4 * ESTIMATE_CELLS + 1];
    number onward = turn_back(apart);
    for (int k = 0; k < count; k++) {
        turns[k] = k ? times(turns[k - 1], onward) : turn_back(middle - apart * (count - 1) / 2);
        sums[k] = 0;
    }
    for (int s = view->segments; s-- > 0;)
        for (int k = 0; k < count; k++)
            sums[k] = times(sums[k], turns[k]) +
                      number_of(view->sums->re[s][lag], view->sums->im[s][lag]);
    for (int k = 0; k < count; k++)
        powers[k] = dot(sums[k], sums[k]);
}

static int largest(const double *values, int count)
{
    int best = 0;
    for (int i = 1; i < count; i++)
        best = values[i] > values[best] ? i : best;
    return best;
}

/* The top of the parabola through three values, from the middle one and within them. */
static double vertex(const double values[3])
{
    double bend = 2 * values[1] - values[0] - values[2];
    return bend > 0 ? fmax(-1, fmin(1, (values[2] - values[0]) / (2 * bend))) : 0;
}

/* In turns a segment, where `cell` is one turn a window. */
static double find_carrier(const struct view *view, double cell)
{
    int lag = 0;
    for (int i = 1; i < IQ_NEAR_LAGS; i++)
        lag = view->powers[i] > view->powers[lag] ? i : lag;
    double powers[4 * ESTIMATE_CELLS + 1];
    int half = 2 * CENTRED_CELLS;
    scan_carriers(view, lag, 0, cell / 2, 2 * half + 1, powers);
    int best = largest(powers, 2 * half + 1);
    /* With half of all the power that the segments have, no other carrier can have more. */
    if (powers[best] < 0.5 * view->segments * view->powers[lag]) {
        half = (int)fmin(2 * ESTIMATE_CELLS, 1 / cell);
        scan_carriers(view, lag, 0, cell / 2, 2 * half + 1, powers);
        best = largest(powers, 2 * half + 1);
    }
    double carrier = best - half;
    if (best > 0 && best < 2 * half)
        carrier += vertex(powers + best - 1);
    carrier *= cell / 2;
    scan_carriers(view, lag, carrier, cell / 8, 3, powers);
    return carrier + vertex(powers) * cell / 8;
}

static void sum_lags(struct view *view, double carrier)
{
    const struct iq_sums *sums = view->sums;
    float re[IQ_NEAR_LAGS] = {0}, im[IQ_NEAR_LAGS] = {0};
    number onward = turn_back(carrier);
    for (int s = 0; s < view->segments; s++) {
        view->turns[s] = s ? times(view->turns[s - 1], onward) : 1;
        float cosine = (float)creal(view->turns[s]), sine = (float)cimag(view->turns[s]);
        for (int i = 0; i < IQ_NEAR_LAGS; i++) {
            re[i] += sums->re[s][i] * cosine - sums->im[s][i] * sine;
            im[i] += sums->re[s][i] * sine + sums->im[s][i] * cosine;
        }
    }
    for (int i = 0; i < IQ_NEAR_LAGS; i++)
        view->lags[i] = number_of(re[i], im[i]);
}

/* Neighbouring lags differ in phase by the middle of the signal's band. A signal that fills the
 * band has no middle, and is left where it is. */
static void centre_spectrum(struct view *view)
{
    number across = 0;
    double power = 0;
    for (int i = 1; i < IQ_NEAR_LAGS; i++) {
        across += times(view->lags[i - 1], conj(view->lags[i]));
        power += dot(view->lags[i], view->lags[i]);
    }
    double size = sqrt(dot(across, across));
    view->is_narrow = size > narrow_likeness * power;
    number onward = size > power / 2 ? across / size : 1;
    for (int i = 0; i < IQ_NEAR_LAGS; i++) {
        view->shifts[i] = i ? times(view->shifts[i - 1], onward) : 1;
        view->lags[i] = times(view->lags[i], view->shifts[i]);
    }
}

static int first_tap(int point)
{
    return point / ESTIMATE_PHASES - (REACH - 1);
}

static number filter(const struct estimate_filters *filters, const struct view *view, int point,
                     enum filter which)
{
    const double *taps = filters->taps[point % ESTIMATE_PHASES][which];
    number sum = 0;
    for (int tap = 0; tap < ESTIMATE_TAPS; tap++)
        sum += taps[tap] * view->lags[first_tap(point) + tap];
    return sum;
}

struct summit {
    int point;
    number value, slope;
    double bend;   /* half the second derivative of the power */
    double beyond; /* lags from the point to the top */
    bool reached;
};

static int within_points(int point)
{
    return point < FIRST_POINT ? FIRST_POINT : point > LAST_POINT ? LAST_POINT : point;
}

/* Newton's method on the power, from point to point and then one step between them. */
static struct summit climb(const struct estimate_filters *filters, const struct view *view, int lag)
{
    struct summit at = {0};
    int next = within_points(lag * ESTIMATE_PHASES);
    for (int step = 0; step < MOST_STEPS && next != at.point && !at.reached; step++) {
        at.point = next;
        at.value = filter(filters, view, at.point, VALUE);
        at.slope = filter(filters, view, at.point, SLOPE);
        at.bend = dot(at.slope, at.slope) + dot(at.value, filter(filters, view, at.point, BEND));
        double rise = dot(at.value, at.slope);
        at.beyond = at.bend < 0 ? -rise / at.bend : copysign(0.5, rise);
        at.reached = fabs(at.beyond) <= 0.75 / ESTIMATE_PHASES;
        next = within_points(at.point +
                             (int)lrint(fmax(-0.5, fmin(0.5, at.beyond)) * ESTIMATE_PHASES));
    }
    return at;
}

/* Each segment pulls the top one way or the other, and the scatter of the pulls gives its error.
 * A line is taken out first, which is what unequal rates leave. */
static double lag_sigma(const struct estimate_filters *filters, const struct view *view,
                        const struct summit *top)
{
    const int count = view->segments, first = first_tap(top->point),
              phase = top->point % ESTIMATE_PHASES;
    if (count < 4 || !(top->bend < 0))
        return NAN;
    float weight_re[ESTIMATE_TAPS], weight_im[ESTIMATE_TAPS];
    for (int tap = 0; tap < ESTIMATE_TAPS; tap++) {
        number weight = times(conj(top->value * filters->taps[phase][SLOPE][tap] +
                                   top->slope * filters->taps[phase][VALUE][tap]) /
                                  top->bend,
                              view->shifts[first + tap]);
        weight_re[tap] = (float)creal(weight);
        weight_im[tap] = (float)cimag(weight);
    }
    double sum = 0, moment = 0, squares = 0;
    for (int s = 0; s < count; s++) {
        const float *re = view->sums->re[s] + first, *im = view->sums->im[s] + first;
        float real[4] = {0}, imaginary[4] = {0};
        for (int tap = 0; tap < ESTIMATE_TAPS; tap += 4)
            for (int i = 0; i < 4; i++) {
                real[i] += re[tap + i] * weight_re[tap + i] - im[tap + i] * weight_im[tap + i];
                imaginary[i] += re[tap + i] * weight_im[tap + i] + im[tap + i] * weight_re[tap + i];
            }
        double pull =
            creal(view->turns[s]) * (real[0] + real[1] + real[2] + real[3]) -
            cimag(view->turns[s]) * (imaginary[0] + imaginary[1] + imaginary[2] + imaginary[3]);
        sum += pull;
        moment += pull * (s - (count - 1) / 2.0);
        squares += pull * pull;
    }
    squares -= sum * sum / count + 12 * moment * moment / (count * (count * count - 1.0));
    return sqrt(fmax(0, squares) * count / (count - 2));
}

/* The far lags' power when each is summed in runs of so many segments. */
static double far_power(const struct view *view, int run)
{
    double power = 0;
    for (int i = IQ_NEAR_LAGS; i < IQ_NEAR_LAGS + IQ_FAR_LAGS; i++)
        for (int first = 0; first < view->segments; first += run) {
            number sum = 0;
            for (int s = first; s < first + run && s < view->segments; s++) {
                const float *re = view->sums->re[s] + i, *im = view->sums->im[s] + i;
                sum += times(view->turns[s],
                             number_of(re[0] + re[IQ_FAR_LAGS], im[0] + im[IQ_FAR_LAGS]));
            }
            power += dot(sum, sum);
        }
    return power;
}

/* The half segments of the far lags give it closely, if they are independent. Longer sums give it
 * roughly, and so count only beyond their scatter, but they show a narrow band or a tone. */
static double noise_power(const struct view *view)
{
    double halves = 0;
    for (int i = IQ_NEAR_LAGS; i < IQ_COLUMNS; i++)
        halves += view->powers[i];
    return fmax(halves, fmax(far_power(view, 3) / 1.3, far_power(view, IQ_SEGMENTS) / 2.5)) /
           IQ_FAR_LAGS;
}

struct timing {
    bool found;
    int point;
    double lag, sigma; /* the highest lag and NaN, unless found */
    double width;
};

static struct timing time_peak(const struct estimate_filters *filters, const struct view *view,
                               int highest, double within)
{
    struct summit top = climb(filters, view, highest);
    double lag = (double)top.point / ESTIMATE_PHASES + top.beyond;
    if (!top.reached || !(fabs(lag - highest) <= within))
        return (struct timing){.lag = highest, .sigma = NAN};
    return (struct timing){true, top.point, lag, lag_sigma(filters, view, &top),
                           top.bend < 0 ? sqrt(dot(top.value, top.value) / -top.bend) : 0};
}

/* The highest power that a dip to half of it parts from the highest of all. */
static double other_top(const double powers[IQ_NEAR_LAGS], int highest)
{
    double other = 0;
    for (int way = -1; way <= 1; way += 2) {
        double dip = powers[highest];
        for (int i = highest; i >= 0 && i < IQ_NEAR_LAGS; i += way) {
            dip = powers[i] < dip ? powers[i] : dip;
            other = powers[i] > 2 * dip && powers[i] > other ? powers[i] : other;
        }
    }
    return other;
}

struct estimate estimate_peak(const struct estimator *estimator, const struct iq_job *job,
                              const struct iq_sums *sums)
{
    struct view view = {.sums = sums, .segments = (int)((job->window.count - 1) / job->length + 1)};
    sum_powers(&view);
    if (!isfinite(view.powers[0]))
        return (struct estimate){.snr = NAN};
    double cell = (double)job->length / job->window.count, carrier = find_carrier(&view, cell);
    sum_lags(&view, carrier);
    centre_spectrum(&view);

    double powers[IQ_NEAR_LAGS];
    for (int i = 0; i < IQ_NEAR_LAGS; i++)
        powers[i] = dot(view.lags[i], view.lags[i]);
    int highest = largest(powers, IQ_NEAR_LAGS);
    struct timing top = time_peak(&estimator->usual, &view, highest, 2);
    if ((!top.found || top.sigma > rough_lags) && view.is_narrow)
        top = time_peak(&estimator->narrow, &view, highest, IQ_NEAR_LAGS);
    number height =
        top.found ? filter(&estimator->usual, &view, top.point, HEIGHT) : view.lags[highest];
    double power = dot(height, height);
    /* The lags were turned about the first of them, and the segments about the first's middle. */
    double phase =
        (carg(height) - carg(view.shifts[1]) * top.lag) / (2 * M_PI) + carrier * (1 / cell - 1) / 2;
    return (struct estimate){.lag = top.lag,
                             .phase = phase,
                             .carrier = carrier / job->length,
                             .rho = sqrt(power) / job->window.count,
                             .snr = power / noise_power(&view),
                             .sigma = top.sigma,
                             .width = top.width,
                             .rival = sqrt(other_top(powers, highest) / power),
                             .centred = top.found && fabs(carrier) <= CENTRED_CELLS * cell};
}
