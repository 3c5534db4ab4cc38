/* A fix's position has the weight 1 / (e s^2) on each axis, with s the rms of the residuals. For
 * correlated errors
 *
 *     e = 1 + 3 n (l / s)^2 / 6,
 *
 * where n counts the fixes, and l^2 is the residuals' autocovariance from one fix to the next,
 * beyond chance. Otherwise e is 1. A fix is an outlier beyond 6 sigmas, which come from the median
 * absolute residuals: radial, along the track and normal. */
#include "od/fixes/fix_model.h"

#include <gsl/gsl_statistics_double.h>
#include <string.h>

#include "core/geo/vec3.h"
#include "od/motion/orbit.h"

/* Fewer fixes cannot outvote one of them. */
enum { LEAST_SCREENED = 6 };
/* Fewer pairs would miss a third of the variance lasting. */
enum { LEAST_NEAR = 24 };

static const double outlier_sigmas = 6, median_of_normal = 0.6745;
/* No fix is an outlier for less than the forces that are left out, and none is better than its
 * digits. */
static const double least_screened_m = 1, least_sigma_m = 0.05;
/* As published, an error in velocity counts like that in position which it makes in this time. */
static const double velocity_time_s = 1000;
/* More than any burn that is searched for. */
static const double fastest_m_s = 20;
/* The errors of the forces come once or twice a turn, so fixes an eighth apart share few. */
static const double near_rad = M_PI / 4;

static struct tai time_of(const void *context, size_t index)
{
    return ((const struct fix_model *)context)->fixes.all[index].time;
}

static size_t observe(void *context, size_t index, const double state[6],
                      struct observation observations[])
{
    const struct fix_model *model = context;
    struct fix *fix = &model->fixes.all[index];
    for (int k = 0; k < 6; k++)
        fix->residual[k] = fix->state[k] - state[k];
    struct rotation rtn = axes_rtn(state);
    rotation_apply_state(&rtn, fix->residual, fix->residual);
    observe_vector(fix->state, state, 0, model->position_weight, observations);
    observe_vector(fix->state, state, 3, model->velocity_weight, observations + 3);
    return !fix->used ? 0 : model->with_velocities && fix->has_velocity ? 6 : 3;
}

/* Short bursts are sparse too, however many fixes each holds: the orbit can bend to meet them. */
static bool are_sparse(struct fixes fixes)
{
    double count = 0, near = 0, covered_rad = 0, whole_rad = 0;
    const struct fix *before = NULL;
    for (const struct fix *fix = fixes.all; fix < fixes.all + fixes.count; fix++) {
        if (!fix->used)
            continue;
        count++;
        if (before) {
            double motion_rad_s = sqrt(gravity_eigen_6s.gm_m3_s2 / pow(vec3_norm(fix->state), 3));
            double apart_rad = motion_rad_s * tai_difference_s(fix->time, before->time);
            near += apart_rad < near_rad;
            covered_rad += apart_rad < near_rad ? apart_rad : 0;
            whole_rad += apart_rad;
        }
        before = fix;
    }
    return near < fmax(count / 2, LEAST_NEAR) || covered_rad < fmin(2 * M_PI, whole_rad / 2);
}

struct fix_scatter fix_model_scatter(const struct fix_model *model)
{
    double squares_m2 = 0, products_m2 = 0, squares_m2_s2 = 0, count = 0, velocities = 0;
    const struct fix *before = NULL;
    for (size_t i = 0; i < model->fixes.count; i++) {
        const struct fix *fix = &model->fixes.all[i];
        if (!fix->used)
            continue;
        count++;
        squares_m2 += vec3_dot(fix->residual, fix->residual);
        products_m2 += before ? vec3_dot(fix->residual, before->residual) : 0;
        before = fix;
        if (model->with_velocities && fix->has_velocity) {
            velocities++;
            squares_m2_s2 += vec3_dot(fix->residual + 3, fix->residual + 3);
        }
    }
    /* White noise gives products of up to three times their standard error. */
    double lasting_m2 = fmax(0, products_m2 - 3 * squares_m2 / sqrt(3 * count)) / (3 * count);
    return (struct fix_scatter){sqrt(squares_m2 / fmax(1, 3 * count - 6)),
                                sqrt(squares_m2_s2 / fmax(1, 3 * velocities)), sqrt(lasting_m2),
                                (size_t)count, are_sparse(model->fixes)};
}

/* Of the three residuals from `part` on, by their medians; none is under a third of another. */
static void robust_sigmas(struct fixes fixes, int part, double least, double scratch[],
                          double sigmas[3])
{
    for (int k = 0; k < 3; k++) {
        size_t count = 0;
        for (size_t i = 0; i < fixes.count; i++)
            if (part == 0 || fixes.all[i].has_velocity)
                scratch[count++] = fabs(fixes.all[i].residual[part + k]);
        sigmas[k] = count ? gsl_stats_select(scratch, 1, count, count / 2) / median_of_normal : 0;
        least = fmax(least, sigmas[k] / 3);
    }
    /* The median of a few residuals, which the fit has also shrunk, can be far too low. */
    for (int k = 0; k < 3; k++)
        sigmas[k] = fmax(sigmas[k], least) * (1 + 8 / fmax(8, (double)fixes.count));
}

static bool is_outlier(const double residual[3], const double sigmas[3])
{
    const double scaled[3] = {residual[0] / sigmas[0], residual[1] / sigmas[1],
                              residual[2] / sigmas[2]};
    return !(vec3_norm(scaled) <= outlier_sigmas);
}

/* Whether a run of outliers leaves the good fixes as after a burn: gradually or for good, while a
 * receiver's fault comes and goes at once. It runs from `edge` to `far` in steps of `inwards`. */
static bool leaves_as_burn(const struct fix *edge, const struct fix *far, int inwards,
                           bool for_good)
{
    double start_m = fmin(vec3_norm(edge->residual), vec3_norm(edge[inwards].residual));
    return start_m < fastest_m_s * fabs(tai_difference_s(edge->time, edge[-inwards].time)) &&
           (for_good || start_m < vec3_norm(edge[(far - edge) / 2].residual) / 2);
}

static bool may_follow_burn(struct fixes fixes, size_t first, size_t last)
{
    const struct fix *head = &fixes.all[first], *tail = &fixes.all[last];
    bool opens = first == 0, closes = last + 1 == fixes.count;
    return last + 1 - first >= FIX_LEAST_RUN &&
           ((!opens && leaves_as_burn(head, tail, 1, closes)) ||
            (!closes && leaves_as_burn(tail, head, -1, opens)));
}

/* Clears `wild` in such runs, except where a fix stands out from its neighbours too. */
static void spare_runs(struct fixes fixes, double wild[])
{
    for (size_t first = 0, end = 0; first < fixes.count; first = ++end) {
        while (end < fixes.count && wild[end] > 0)
            end++;
        if (end == first || !may_follow_burn(fixes, first, end - 1))
            continue;
        for (size_t i = first; i < end; i++) {
            size_t middle = i == first ? i + 1 : i + 1 == end ? i - 1 : i;
            double near_m[3];
            for (size_t k = 0; k < 3; k++)
                near_m[k] = vec3_norm(fixes.all[middle + k - 1].residual);
            wild[i] = vec3_norm(fixes.all[i].residual) > 3 * gsl_stats_median(near_m, 1, 3);
        }
    }
}

static bool screen_part(const struct fix_model *model, size_t first, size_t end)
{
    struct fixes part = {model->fixes.all + first, end - first};
    double sigmas_m[3], sigmas_m_s[3];
    robust_sigmas(part, 0, fmax(least_screened_m, model->spared_m), model->scratch, sigmas_m);
    robust_sigmas(part, 3, vec3_norm(sigmas_m) / velocity_time_s, model->scratch, sigmas_m_s);
    double *wild = model->scratch;
    for (size_t i = 0; i < part.count; i++)
        wild[i] = is_outlier(part.all[i].residual, sigmas_m) ||
                  (model->with_velocities && part.all[i].has_velocity &&
                   is_outlier(part.all[i].residual + 3, sigmas_m_s));
    if (model->searching)
        spare_runs(part, wild);
    bool changed = false;
    for (size_t i = 0; i < part.count; i++) {
        bool used = wild[i] == 0 || model->fixes.count < LEAST_SCREENED;
        changed = changed || used != part.all[i].used;
        part.all[i].used = used;
    }
    return changed;
}

static bool reweigh(double *weight, double variance)
{
    if (fabs(*weight * variance - 1) < 0.1)
        return false;
    *weight = 1 / variance;
    return true;
}

/* What lasts does not average out: this leaves the fitted positions about as unsure as it. */
static double excess_of(struct fix_scatter scatter, double lasting_m)
{
    double sigma_m = fmax(scatter.position_m, least_sigma_m);
    return 1 + 3 * (double)scatter.used * pow(lasting_m / sigma_m, 2) / 6;
}

static bool screen(void *context)
{
    struct fix_model *model = context;
    const size_t edges[] = {0, model->known_first, model->known_end, model->fixes.count};
    bool changed = false;
    for (int i = 0; i < 3; i++)
        changed = screen_part(model, edges[i], edges[i + 1]) || changed;
    model->known_first = 0;
    model->known_end = model->fixes.count;
    if (model->searching)
        return changed;

    struct fix_scatter scatter = fix_model_scatter(model);
    double sigma_m = fmax(scatter.position_m, least_sigma_m);
    double sigma_m_s = fmax(scatter.velocity_m_s, sigma_m / velocity_time_s);
    double excess = model->correlated ? excess_of(scatter, scatter.lasting_m) : 1;
    changed = reweigh(&model->position_weight, excess * sigma_m * sigma_m) || changed;
    return reweigh(&model->velocity_weight, excess * sigma_m_s * sigma_m_s) || changed;
}

struct measurements fix_model_measurements(struct fix_model *model)
{
    return (struct measurements){.context = model,
                                 .count = model->fixes.count,
                                 .time = time_of,
                                 .observe = observe,
                                 .screen = screen};
}

double fix_scatter_unseen(struct fix_scatter scatter, double usual_lasting_m)
{
    double unseen_m = scatter.sparse ? fmin(scatter.position_m, usual_lasting_m) : 0;
    return fmax(1, excess_of(scatter, unseen_m) / excess_of(scatter, scatter.lasting_m));
}
