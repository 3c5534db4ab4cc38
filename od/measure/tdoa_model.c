#include "od/measure/tdoa_model.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/limits.h"
#include "core/geo/vec3.h"
#include "od/algebra/matrix.h"
#include "od/motion/orbit.h"

struct tdoa_model *tdoa_model_create(const struct earth *earth, struct tdoa_arc *arc,
                                     struct station_errors errors, struct error *error)
{
    struct tdoa_model *model = array_create(1, sizeof *model, error);
    if (!model)
        return NULL;
    size_t n = arc->station_count;
    *model = (struct tdoa_model){
        .arc = arc,
        .screen = tdoa_screen_create(arc, errors.clock_sigma_ns, error),
        .wander = wander_create(arc, errors, error),
        .to_itrf = array_create(arc->bin_count, sizeof *model->to_itrf, error),
        .bias_basis = array_create(n * n, sizeof *model->bias_basis, error),
    };
    struct sky *sky =
        sky_create(earth, arc->bins[0].time, arc->bins[arc->bin_count - 1].time, error);
    if (sky && model->screen && model->wander && model->to_itrf && model->bias_basis)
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
    wander_destroy(&(*model)->wander);
    free((*model)->to_itrf);
    free((*model)->bias_basis);
    free((*model)->room);
    free(*model);
    *model = NULL;
}

/* What turning the satellite about the Earth's axis does to the arrivals, about their mean. A
 * station that the arc does not use gets 0. */
static void longitude_pattern(const struct tdoa_arc *arc, const double itrf_m[3], double pattern[])
{
    const struct site *sites[LIMIT_STATIONS] = {NULL};
    for (const struct arrival_bin *bin = arc->bins; bin < arc->bins + arc->bin_count; bin++)
        for (size_t i = bin->first; i < bin->first + bin->count; i++)
            if (!arc->arrivals[i].rejected)
                sites[arc->arrivals[i].station] = &arc->sites[arc->arrivals[i].site];
    double sum = 0, count = 0;
    for (size_t s = 0; s < arc->station_count; s++) {
        const double *site_m = sites[s] ? sites[s]->itrf_m : NULL;
        pattern[s] =
            site_m ? (site_m[0] * itrf_m[1] - site_m[1] * itrf_m[0]) / vec3_distance(itrf_m, site_m)
                   : 0;
        sum += pattern[s];
        count += site_m != NULL;
    }
    for (size_t s = 0; s < arc->station_count; s++)
        pattern[s] -= sites[s] ? sum / count : 0;
}

/* Householder's reflection, which takes the first axis onto the pattern. */
void tdoa_model_aim(struct tdoa_model *model, const double itrf_m[3])
{
    size_t n = model->arc->station_count;
    double normal[LIMIT_STATIONS] = {0}, square;
    longitude_pattern(model->arc, itrf_m, normal);
    matrix_ab(1, n, 1, 1, normal, normal, 0, &square);
    normal[0] += copysign(sqrt(square), normal[0]);
    matrix_ab(1, n, 1, 1, normal, normal, 0, &square);
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++)
            model->bias_basis[i * n + j] =
                (i == j) - (square > 0 ? 2 * normal[i] * normal[j] / square : 0);
}

size_t tdoa_model_columns(const struct tdoa_model *model, const struct motion *motion)
{
    return motion->parameter_count + model->bias_count + model->step_count + 1;
}

/* Sets the derivatives by the model's own parameters, and returns what those add to an arrival. */
static double station_offset_ns(const struct tdoa_model *model, const double values[], size_t bin,
                                size_t station, double derivatives[])
{
    memcpy(derivatives, model->bias_basis + station * model->bias_count,
           model->bias_count * sizeof *derivatives);
    for (size_t k = 0; k < model->step_count; k++)
        derivatives[model->bias_count + k] =
            model->steps[k].station == station && model->steps[k].bin <= bin;
    double offset_ns = 0;
    for (size_t k = 0; k < model->bias_count + model->step_count; k++)
        offset_ns += derivatives[k] * values[k];
    return offset_ns;
}

void tdoa_model_linearise(struct tdoa_model *model, const struct motion *motion,
                          const double values[], size_t bin, double rows[])
{
    const struct tdoa_arc *arc = model->arc;
    struct arrival *arrivals = arc->arrivals + arc->bins[bin].first;
    const struct rotation *to_itrf = &model->to_itrf[bin];
    size_t columns = tdoa_model_columns(model, motion);
    double state[6], partials[ORBIT_PARAMETERS_MAX][6];
    motion->evaluate(motion->context, arc->bins[bin].time, state, partials);
    struct wavefront front = wavefront_reaching(&arc->sites[arrivals[0].site], to_itrf, state);
    memset(rows, 0, arc->station_count * columns * sizeof *rows);

    /* Taking off the first arrival in use changes no result, and keeps the numbers small. */
    double first_slope[3] = {0}, first_ns = NAN;
    for (struct arrival *one = arrivals; one < arrivals + arc->bins[bin].count; one++) {
        double *row = rows + one->station * columns, slope[3];
        one->residual_ns =
            one->delay_ns - wavefront_arrival_ns(&front, &arc->sites[one->site], slope) -
            station_offset_ns(model, values, bin, one->station, row + motion->parameter_count);
        if (one->rejected)
            continue;
        if (isnan(first_ns)) {
            first_ns = one->residual_ns;
            memcpy(first_slope, slope, sizeof slope);
        }
        vec3_subtract(slope, first_slope, slope);
        rotation_undo(to_itrf, slope, slope);
        for (size_t k = 0; k < motion->parameter_count; k++)
            row[k] = vec3_dot(slope, partials[k]);
        row[columns - 1] = one->residual_ns - first_ns;
    }
}

static void accumulate(void *context, const struct motion *motion, const double values[],
                       struct normal_equations *normal)
{
    struct tdoa_model *model = context;
    size_t stations = model->arc->station_count, n = normal->count, columns = n + 1;
    double *rows = model->room, *weighted = rows + stations * columns;
    double *clocks = weighted + stations * columns, *sums = clocks + stations * columns;
    memset(clocks, 0, (stations + columns) * columns * sizeof *clocks);
    for (size_t b = 0; b < model->arc->bin_count; b++) {
        tdoa_model_linearise(model, motion, values, b, rows);
        wander_filter(model->wander, b, columns, rows, clocks, weighted);
        matrix_atb(columns, stations, columns, 1, rows, weighted, 1, sums);
    }
    for (size_t j = 0; j < n; j++) {
        for (size_t k = 0; k < n; k++)
            normal->matrix[j * n + k] += sums[j * columns + k];
        normal->right[j] += sums[j * columns + n];
    }
    normal->chi_square += sums[n * columns + n];
}

static bool screen(void *context, const struct motion *motion, const double values[])
{
    struct tdoa_model *model = context;
    for (size_t b = 0; b < model->arc->bin_count; b++)
        tdoa_model_linearise(model, motion, values, b, model->room);
    bool changed = tdoa_screen_reject(model->screen, model->screening);
    if (changed)
        wander_reweigh(model->wander);
    return changed;
}

bool tdoa_model_measurements(struct tdoa_model *model, const struct motion *motion,
                             struct measurements *measurements, struct error *error)
{
    size_t columns = tdoa_model_columns(model, motion);
    *measurements = (struct measurements){model, model->bias_count + model->step_count, accumulate,
                                          model->screening == SCREEN_NONE ? NULL : screen};
    return ARRAY_RESERVE(model->room, model->room_capacity,
                         (3 * model->arc->station_count + columns) * columns, error);
}
