#include "od/measure/tdoa_model.h"

#include <gsl/gsl_blas.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/earth/sky.h"

/* An arrival about the weighted mean of its bin. Taking that mean out removes the bin's constant,
 * and is the same as weighting the baselines by the inverse of their full covariance. */
struct centred {
    double weight; /* 0 if rejected */
    double residual_ns, slope_ns_m[3];
};

struct tdoa_model {
    struct tdoa_arc *arc;
    struct station_errors errors;
    size_t parameters;
    struct tdoa_screen *screen;
    struct rotation *to_itrf; /* a bin */
    /* Of the bin last linearised: */
    struct centred *centred;
    double (*partials)[6]; /* the position's part turned to ITRF */
};

struct tdoa_model *tdoa_model_create(const struct earth *earth, struct tdoa_arc *arc,
                                     struct station_errors errors, size_t motion_parameters,
                                     struct error *error)
{
    struct tdoa_model *model = array_create(1, sizeof *model, error);
    if (!model)
        return NULL;
    *model = (struct tdoa_model){
        arc,
        errors,
        motion_parameters,
        tdoa_screen_create(arc, errors, error),
        array_create(arc->bin_count, sizeof *model->to_itrf, error),
        array_create(arc->station_count, sizeof *model->centred, error),
        array_create(motion_parameters, sizeof *model->partials, error),
    };
    struct sky *sky =
        sky_create(earth, arc->bins[0].time, arc->bins[arc->bin_count - 1].time, error);
    if (sky && model->screen && model->to_itrf && model->centred && model->partials)
        for (size_t b = 0; b < arc->bin_count; b++)
            model->to_itrf[b] = sky_at(sky, arc->bins[b].time).to_itrf;
    else
        tdoa_model_destroy(&model);
    sky_destroy(&sky);
    return model;
}

void tdoa_model_destroy(struct tdoa_model **model)
{
    if (!*model)
        return;
    tdoa_screen_destroy(&(*model)->screen);
    free((*model)->to_itrf);
    free((*model)->centred);
    free((*model)->partials);
    free(*model);
    *model = NULL;
}

/* Also sets the residuals of the bin's arrivals. `biases_ns` may be NULL. */
static void linearise(struct tdoa_model *model, const struct motion *motion,
                      const double biases_ns[], size_t index)
{
    const struct arrival_bin *bin = &model->arc->bins[index];
    struct arrival *arrivals = model->arc->arrivals + bin->first;
    const struct site *sites = model->arc->sites;
    const struct rotation *to_itrf = &model->to_itrf[index];
    double state[6];
    motion->evaluate(motion->context, bin->time, state, model->partials);
    for (size_t k = 0; k < model->parameters; k++)
        rotation_apply(to_itrf, model->partials[k], model->partials[k]);
    struct wavefront front = wavefront_reaching(&sites[arrivals[0].site], to_itrf, state);

    struct centred sum = {0};
    for (size_t i = 0; i < bin->count; i++) {
        struct centred *one = &model->centred[i];
        one->weight = arrivals[i].rejected ? 0 : 1 / arrivals[i].variance_ns2;
        one->residual_ns = arrivals[i].delay_ns -
                           wavefront_arrival_ns(&front, &sites[arrivals[i].site], one->slope_ns_m);
        arrivals[i].residual_ns = one->residual_ns;
        one->residual_ns -= biases_ns ? biases_ns[arrivals[i].station] : 0;
        sum.weight += one->weight;
        sum.residual_ns += one->weight * one->residual_ns;
        vec3_add_scaled(sum.slope_ns_m, one->weight, one->slope_ns_m, sum.slope_ns_m);
    }
    double share = sum.weight > 0 ? 1 / sum.weight : 0;
    for (struct centred *one = model->centred; one < model->centred + bin->count; one++) {
        one->residual_ns -= share * sum.residual_ns;
        vec3_add_scaled(one->slope_ns_m, -share, sum.slope_ns_m, one->slope_ns_m);
    }
}

/* The lower triangle only. A bias moves its own arrival by 1 and the bin's mean by its share. */
static void accumulate_biases(const struct tdoa_model *model, const struct arrival_bin *bin,
                              struct normal_equations *normal)
{
    const struct arrival *arrivals = model->arc->arrivals + bin->first;
    double weights = 0;
    for (size_t i = 0; i < bin->count; i++)
        weights += model->centred[i].weight;
    for (size_t i = 0; weights > 0 && i < bin->count; i++) {
        const struct centred *one = &model->centred[i];
        size_t own = model->parameters + arrivals[i].station;
        double *row = normal->matrix + own * normal->count, share = one->weight / weights;
        normal->right[own] += one->weight * one->residual_ns;
        for (size_t k = 0; k < model->parameters; k++)
            row[k] += one->weight * vec3_dot(one->slope_ns_m, model->partials[k]);
        row[own] += one->weight;
        for (size_t j = 0; j <= i; j++)
            row[model->parameters + arrivals[j].station] -= share * model->centred[j].weight;
    }
}

/* A bin sees only the satellite's position, so its stations are summed in three dimensions before
 * the parameters come in: the cost is stations plus parameters squared, not their product. */
static void accumulate(void *context, const struct motion *motion, const double values[],
                       struct normal_equations *normal)
{
    struct tdoa_model *model = context;
    bool biases = normal->count > model->parameters;
    for (size_t b = 0; b < model->arc->bin_count; b++) {
        linearise(model, motion, biases ? values : NULL, b);
        if (biases)
            accumulate_biases(model, &model->arc->bins[b], normal);
        double information[3][3] = {{0}}, pull[3] = {0};
        for (size_t i = 0; i < model->arc->bins[b].count; i++) {
            const struct centred *one = &model->centred[i];
            for (int k = 0; k < 3; k++)
                vec3_add_scaled(information[k], one->weight * one->slope_ns_m[k], one->slope_ns_m,
                                information[k]);
            vec3_add_scaled(pull, one->weight * one->residual_ns, one->slope_ns_m, pull);
            normal->chi_square += one->weight * one->residual_ns * one->residual_ns;
        }
        for (size_t j = 0; j < model->parameters; j++) {
            double weighted[3];
            for (int k = 0; k < 3; k++)
                weighted[k] = vec3_dot(information[k], model->partials[j]);
            normal->right[j] += vec3_dot(pull, model->partials[j]);
            for (size_t k = 0; k <= j; k++)
                normal->matrix[j * normal->count + k] += vec3_dot(weighted, model->partials[k]);
        }
    }
}

static void set_residuals(struct tdoa_model *model, const struct motion *motion)
{
    for (size_t b = 0; b < model->arc->bin_count; b++)
        linearise(model, motion, NULL, b);
}

static bool screen(void *context, const struct motion *motion, const double values[])
{
    (void)values;
    struct tdoa_model *model = context;
    set_residuals(model, motion);
    return tdoa_screen_reject(model->screen);
}

struct measurements tdoa_model_measurements(struct tdoa_model *model, bool biases)
{
    return (struct measurements){model, biases ? model->arc->station_count : 0, accumulate, screen};
}

struct tdoa_misfit tdoa_model_misfit(struct tdoa_model *model, const struct motion *motion)
{
    set_residuals(model, motion);
    return tdoa_screen_misfit(model->screen);
}

/* With g the change in the normal equations' right side for 1 ns in one arrival, an error of
 * covariance sigma^2 exp(-|t - t'| / tau) at each station gives that side the covariance
 * sigma^2 sum g g' exp(-|t - t'| / tau) over a station's pairs of arrivals. `earlier` holds each
 * station's decayed sum of g, which makes the double sum a single one. Adds to `spread`. */
static void add_spread(struct tdoa_model *model, const struct motion *motion, double sigma_ns,
                       double tau_s, double earlier[], double g[], double spread[])
{
    const struct tdoa_arc *arc = model->arc;
    size_t n = model->parameters;
    for (size_t b = 0; sigma_ns > 0 && b < arc->bin_count; b++) {
        const struct arrival_bin *bin = &arc->bins[b];
        double decay = b == 0 ? 0 : exp(-tai_difference_s(bin->time, bin[-1].time) / tau_s);
        for (size_t k = 0; k < arc->station_count * n; k++)
            earlier[k] *= decay;
        linearise(model, motion, NULL, b);
        for (size_t i = 0; i < bin->count; i++) {
            const struct centred *one = &model->centred[i];
            double *sum = earlier + arc->arrivals[bin->first + i].station * n;
            for (size_t k = 0; k < n; k++)
                g[k] = sigma_ns * one->weight * vec3_dot(one->slope_ns_m, model->partials[k]);
            for (size_t j = 0; j < n; j++)
                for (size_t k = 0; k < n; k++)
                    spread[j * n + k] += g[j] * (sum[k] + g[k]) + sum[j] * g[k];
            for (size_t k = 0; k < n; k++)
                sum[k] += g[k];
        }
    }
}

bool tdoa_model_consider(struct tdoa_model *model, const struct motion *motion, double covariance[],
                         struct error *error)
{
    size_t n = model->parameters;
    double *room = array_create(n * (2 * n + 1 + model->arc->station_count), sizeof *room, error);
    if (!room)
        return false;
    double *g = room + 2 * n * n, *earlier = g + n;
    add_spread(model, motion, model->errors.bias_sigma_ns, INFINITY, earlier, g, room);
    add_spread(model, motion, model->errors.clock_sigma_ns, model->errors.clock_tau_s, earlier, g,
               room);

    /* P + P S P */
    gsl_matrix_view p = gsl_matrix_view_array(covariance, n, n);
    gsl_matrix_view s = gsl_matrix_view_array(room, n, n);
    gsl_matrix_view sp = gsl_matrix_view_array(room + n * n, n, n);
    gsl_blas_dgemm(CblasNoTrans, CblasNoTrans, 1, &s.matrix, &p.matrix, 0, &sp.matrix);
    gsl_blas_dgemm(CblasNoTrans, CblasNoTrans, 1, &p.matrix, &sp.matrix, 0, &s.matrix);
    gsl_matrix_add(&p.matrix, &s.matrix);
    free(room);
    return true;
}
