#include "od/observe/original_model.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/earth/sky.h"

struct original_model {
    const struct original_arc *arc;
    struct sky *sky;
    double (*partials)[6];
    double *row;
    double squares_ns2; /* of the residuals last accumulated */
};

double original_tdoa_ns(const struct site *station, const struct site *reference,
                        const double itrf_m[3], double slope_ns_m[3])
{
    const double ns_per_m = 1e9 / LIGHT_M_PER_S;
    double station_m = vec3_distance(itrf_m, station->itrf_m);
    double reference_m = vec3_distance(itrf_m, reference->itrf_m);
    for (int k = 0; k < 3; k++)
        slope_ns_m[k] = ns_per_m * ((itrf_m[k] - station->itrf_m[k]) / station_m -
                                    (itrf_m[k] - reference->itrf_m[k]) / reference_m);
    return ns_per_m * (station_m - reference_m);
}

static void accumulate(void *context, const struct motion *motion, const double values[],
                       struct normal_equations *normal)
{
    (void)values;
    struct original_model *model = context;
    const struct original_row *rows = model->arc->rows;
    struct rotation to_itrf = {0};
    double state[6] = {0};
    model->squares_ns2 = 0;
    for (size_t i = 0; i < model->arc->count; i++) {
        if (i == 0 || tai_difference_s(rows[i].time, rows[i - 1].time) != 0) {
            to_itrf = sky_at(model->sky, rows[i].time).to_itrf;
            motion->evaluate(motion->context, rows[i].time, state, model->partials);
            rotation_apply(&to_itrf, state, state);
        }
        double slope[3];
        double residual_ns =
            rows[i].tdoa_ns - original_tdoa_ns(rows[i].station, rows[i].reference, state, slope);
        rotation_undo(&to_itrf, slope, slope);
        for (size_t j = 0; j < normal->count; j++) {
            model->row[j] = vec3_dot(slope, model->partials[j]);
            normal->right[j] += model->row[j] * residual_ns;
            for (size_t k = 0; k <= j; k++)
                normal->matrix[j * normal->count + k] += model->row[j] * model->row[k];
        }
        model->squares_ns2 += residual_ns * residual_ns;
    }
    normal->chi_square += model->squares_ns2;
}

bool original_fit(const struct earth *earth, const struct original_arc *arc,
                  const struct motion *motion, struct parameter parameters[], double covariance[],
                  double *rms_ns, struct error *error)
{
    size_t n = motion->parameter_count;
    struct original_model model = {
        .arc = arc,
        .sky = sky_create(earth, arc->rows[0].time, arc->rows[arc->count - 1].time, error),
        .partials = array_create(n, sizeof *model.partials, error),
        .row = array_create(n, sizeof *model.row, error),
    };
    struct measurements measurements = {&model, 0, accumulate, NULL};
    bool ok = model.sky && model.partials && model.row &&
              least_squares_fit(motion, &measurements, parameters, covariance, error);
    *rms_ns = sqrt(model.squares_ns2 / (double)arc->count);
    for (size_t k = 0; ok && k < n * n; k++)
        covariance[k] *= *rms_ns * *rms_ns;
    sky_destroy(&model.sky);
    free(model.partials);
    free(model.row);
    return ok;
}
