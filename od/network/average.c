/* A straight line through a bin's seconds, in spite of false peaks. The least median of squares
 * gives a first line. Least squares then alternates with taking each sample within Student's
 * prediction interval,
 *
 *     |residual| <= t s sqrt(1 + 1 / n + (time - mean)^2 / sum (time - mean)^2),
 *
 * where s is the scatter of the n samples on the line. A sample of weight w counts as w of those,
 * and has 1 / w for the first term. docs/design/averaging.md gives the sigmas. */
#include "od/network/average.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_fit.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

enum { MOST_TRIAL_LINES = 32, MOST_REFITS = 20, TABLED_FREEDOM = 256 };

/* The chance that a true sample with normal noise is taken for a false peak. */
static const double FALSE_ALARM = 2e-5;
/* With so few samples that Student's limit is wider than this, false peaks would get in. */
static const double WIDEST_LIMIT = 50;
/* A false peak is about a sample away or more. This also keeps the tails of values that were
 * rounded more coarsely than they scatter. */
static const double NEVER_FALSE_NS = 1.5;
/* What the table of seconds resolves. */
static const double LEAST_SIGMA_NS = 0.001;
/* The variance at a bin's centre may be this many times the least. Seconds that fill the first 70%
 * of the bin reach it. */
static const double CENTRE_COST = 1.5;

/* Multiples of a standard deviation that was estimated with some degrees of freedom. */
struct student {
    double limit, widening;
};

struct averager {
    struct student student[TABLED_FREEDOM + 1]; /* filled as needed */
    double *space;
    struct arena *arena;
    size_t count;
    double *time_s, *value_ns; /* from a sample in the middle */
    double *prior;             /* its weight */
    double *weight;            /* that on the line, 0 off it */
    double *scratch;
};

struct line {
    double centre_ns, slope;
};

struct fit {
    struct line line;
    size_t count;
    double weights;
    double mean_time_s, slope_variance, sd_ns; /* the slope's for a scatter of 1 */
};

struct averager *averager_create(struct arena *arena, struct error *error)
{
    struct averager *averager = arena_allocate(arena, sizeof *averager, error);
    if (averager)
        averager->arena = arena;
    return averager;
}

static struct student student_for(struct averager *averager, const struct fit *fit)
{
    size_t freedom = fit->count - 2 < TABLED_FREEDOM ? fit->count - 2 : TABLED_FREEDOM;
    struct student *student = &averager->student[freedom];
    if (student->limit == 0) {
        student->limit = fmin(gsl_cdf_tdist_Qinv(FALSE_ALARM / 2, (double)freedom), WIDEST_LIMIT);
        student->widening =
            gsl_cdf_tdist_Qinv(0.025, (double)freedom) / gsl_cdf_ugaussian_Qinv(0.025);
    }
    return *student;
}

static double distance_ns(const struct averager *averager, struct line line, size_t i)
{
    return fabs(averager->value_ns[i] - line.centre_ns - line.slope * averager->time_s[i]);
}

/* Least squares through the samples on the line, of which there are three or more. */
static struct fit fit_line(const struct averager *averager, size_t count)
{
    struct fit fit = {.count = count};
    double centre_variance = 0, covariance = 0, squares_ns2 = 0;
    gsl_fit_wlinear(averager->time_s, 1, averager->weight, 1, averager->value_ns, 1,
                    averager->count, &fit.line.centre_ns, &fit.line.slope, &centre_variance,
                    &covariance, &fit.slope_variance, &squares_ns2);
    for (size_t i = 0; i < averager->count; i++)
        fit.weights += averager->weight[i];
    fit.mean_time_s = -covariance / fit.slope_variance;
    fit.sd_ns = sqrt(squares_ns2 / (double)(count - 2));
    return fit;
}

/* The least median of squares (Rousseeuw 1984), among lines through two samples half the bin
 * apart: while fewer than half are false, one such pair is true. Returns the half-width of the
 * band about the line that holds just over half of the samples. */
static double find_densest_band(struct averager *averager, struct line *best)
{
    const size_t count = averager->count, majority = (count + 3) / 2;
    const size_t apart = count / 2, pairs = count - apart;
    double best_ns = INFINITY;
    for (size_t trial = 0; trial < pairs && trial < MOST_TRIAL_LINES; trial++) {
        /* Steps of the golden ratio keep time with no pattern of false peaks. */
        size_t a = pairs <= MOST_TRIAL_LINES
                       ? trial
                       : (size_t)(fmod((double)trial * 0.6180339887, 1) * (double)pairs);
        struct line line = {.slope = (averager->value_ns[a + apart] - averager->value_ns[a]) /
                                     (averager->time_s[a + apart] - averager->time_s[a])};
        line.centre_ns = averager->value_ns[a] - line.slope * averager->time_s[a];

        /* Counting is far cheaper than selecting, and the refit makes up for a small gain. */
        size_t within = 0;
        for (size_t i = 0; i < count; i++) {
            averager->scratch[within] = distance_ns(averager, line, i);
            within += averager->scratch[within] < 0.8 * best_ns;
        }
        if (within >= majority) {
            best_ns = gsl_stats_select(averager->scratch, 1, within, majority - 1);
            *best = line;
        }
    }
    return best_ns;
}

/* Takes the samples that the fit could have predicted. Returns how many it takes or lets go. */
static size_t choose_samples(struct averager *averager, const struct fit *fit, size_t *count)
{
    double limit_ns = student_for(averager, fit).limit * fit->sd_ns;
    double level = 1 / fit->weights;
    size_t changes = 0;
    *count = 0;
    for (size_t i = 0; i < averager->count; i++) {
        double off_ns = distance_ns(averager, fit->line, i);
        double lever_s = averager->time_s[i] - fit->mean_time_s;
        double spread = 1 / averager->prior[i] + level + lever_s * lever_s * fit->slope_variance;
        bool on_line = off_ns * off_ns <= limit_ns * limit_ns * spread || off_ns <= NEVER_FALSE_NS;
        changes += on_line != (averager->weight[i] > 0);
        averager->weight[i] = on_line * averager->prior[i];
        *count += on_line;
    }
    return changes;
}

/* Grows the line's samples from the densest band outwards. Student's limit is above 4, so that
 * a refit lets go of under a sixteenth of them, and three or more always remain. */
static struct fit fit_robustly(struct averager *averager)
{
    struct line line = {0};
    double band_ns = 2 * find_densest_band(averager, &line) + LEAST_SIGMA_NS;
    size_t count = 0;
    for (size_t i = 0; i < averager->count; i++) {
        bool within = distance_ns(averager, line, i) <= band_ns;
        averager->weight[i] = within * averager->prior[i];
        count += within;
    }
    struct fit fit = fit_line(averager, count);
    for (int round = 0; round < MOST_REFITS && choose_samples(averager, &fit, &count); round++)
        fit = fit_line(averager, count);
    return fit;
}

static bool load(struct averager *averager, const struct average_sample *samples,
                 const double *weights, size_t count, struct error *error)
{
    if (!ARENA_RESERVE(averager->arena, averager->space, 5 * count, error))
        return false;
    averager->count = count;
    averager->time_s = averager->space;
    averager->value_ns = averager->space + count;
    averager->weight = averager->space + 2 * count;
    averager->scratch = averager->space + 3 * count;
    averager->prior = averager->space + 4 * count;
    for (size_t i = 0; i < count; i++) {
        averager->prior[i] = weights ? weights[i] : 1;
        averager->time_s[i] = samples[i].time_s - samples[count / 2].time_s;
        averager->value_ns[i] = samples[i].tdoa_ns - samples[count / 2].tdoa_ns;
    }
    return true;
}

bool average_fit(struct averager *averager, const struct average_bin *bin, struct average *average,
                 struct error *error)
{
    *average = (struct average){0};
    size_t lent = bin->count < AVERAGE_LEAST_SAMPLES ? bin->earlier : 0;
    size_t total = lent + bin->count;
    if (total < AVERAGE_LEAST_SAMPLES)
        return true;
    const struct average_sample *samples = bin->samples + (bin->earlier - lent);
    if (!load(averager, samples, bin->weights ? bin->weights + (bin->earlier - lent) : NULL, total,
              error))
        return false;
    struct fit fit = fit_robustly(averager);

    /* Lent samples give no part of the level, so that rows stay independent of each other. */
    double time_s = 0, value_ns = 0, weights = 0;
    for (size_t i = lent; i < total; i++) {
        time_s += averager->weight[i] * averager->time_s[i];
        value_ns += averager->weight[i] * averager->value_ns[i];
        weights += averager->weight[i];
        average->count += averager->weight[i] > 0;
    }
    average->false_peaks = bin->count - average->count;
    if (average->count == 0)
        return true;
    average->time_s = samples[total / 2].time_s + time_s / weights;
    average->tdoa_ns = samples[total / 2].tdoa_ns + value_ns / weights;
    average->sigma_ns = student_for(averager, &fit).widening * fit.sd_ns / sqrt(weights);
    average->slope_ns_s = fit.line.slope;
    average->growth_per_s2 = weights * fit.slope_variance;
    average->sd_ns = fit.sd_ns;
    return true;
}

static double variance_growth(const struct average *average, double time_s)
{
    return 1 + average->growth_per_s2 * (time_s - average->time_s) * (time_s - average->time_s);
}

struct average_value average_at(const struct average *average, double time_s)
{
    return (struct average_value){
        average->tdoa_ns + average->slope_ns_s * (time_s - average->time_s),
        fmax(LEAST_SIGMA_NS, average->sigma_ns * sqrt(variance_growth(average, time_s)))};
}

double average_common_time_s(const struct average lines[], size_t count, double start_s,
                             double end_s)
{
    double centre_s = (start_s + end_s) / 2, weights = 0, moment_s = 0;
    for (size_t i = 0; i < count; i++) {
        weights += lines[i].growth_per_s2;
        moment_s += lines[i].growth_per_s2 * (lines[i].time_s - start_s);
    }
    /* The nudge keeps rounding errors from deciding a tie. */
    double best_s = fmin(start_s + round(moment_s / weights + 1e-6), end_s - 1);
    double at_centre = 0, at_best = 0;
    for (size_t i = 0; i < count; i++) {
        at_centre += variance_growth(&lines[i], centre_s);
        at_best += variance_growth(&lines[i], best_s);
    }
    return at_centre > CENTRE_COST * at_best ? best_s : centre_s;
}
