/* The arrival at station s in bin k is modelled as
 *
 *     d = a_s(x_k) + b_s + sum_j f_j p_js + the steps of s up to k + c_k + clock + noise,
 *
 * with a the arrival of the wavefront from the state x, b the bias, p the ionosphere's patterns, f
 * their factors, and c the bin's constant. The last three terms are left to the weights W of
 * wander.h. One product Y' W Y, with the residual as the last column of the design Y, gives the
 * normal matrix, its right side and the chi-square. The biases' block does not depend on the orbit,
 * and is kept until the rejections change. */
#include "od/observe/tdoa_model.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/limits.h"
#include "core/geo/vec3.h"
#include "od/math/matrix.h"
#include "od/motion/orbit.h"

_Static_assert(ORBIT_PARAMETERS_MAX + IONOSPHERE_PATTERNS + TDOA_STEPS_MAX < WANDER_COLUMNS_MAX &&
                   (int)LIMIT_STATIONS <= WANDER_COLUMNS_MAX,
               "the filter must take every column");

struct tdoa_model *tdoa_model_create(const struct earth *earth, struct tdoa_arc *arc,
                                     struct station_errors errors, struct error *error)
{
    struct tdoa_model *model = array_create(1, sizeof *model, error);
    if (!model)
        return NULL;
    size_t n = arc->station_count;
    struct arena *arena = &model->arena;
    model->arc = arc;
    model->screen = tdoa_screen_create(arena, arc, errors.clock_sigma_ns, error);
    model->wander = wander_create(arena, arc, errors, error);
    model->to_itrf = arena_array(arena, arc->bin_count, sizeof *model->to_itrf, error);
    model->bias_basis = arena_array(arena, n * n, sizeof *model->bias_basis, error);
    model->bias_normal = arena_array(arena, n * n, sizeof *model->bias_normal, error);
    struct sky *sky =
        earth ? sky_create(earth, arc->bins[0].time, arc->bins[arc->bin_count - 1].time, error)
              : NULL;
    if ((sky || !earth) && model->wander && !arena->failed)
        for (size_t b = 0; sky && b < arc->bin_count; b++)
            model->to_itrf[b] = sky_at(sky, arc->bins[b].time).to_itrf;
    else
        tdoa_model_destroy(&model);
    sky_destroy(&sky);
    return model;
}

void tdoa_model_destroy(struct tdoa_model **model)
{
    if (*model)
        arena_release(&(*model)->arena);
    free(*model);
    *model = NULL;
}

void tdoa_longitude_pattern(const struct site *const sites[], size_t count, const double itrf_m[3],
                            double pattern[])
{
    double sum = 0, used = 0;
    for (size_t s = 0; s < count; s++) {
        const double *site_m = sites[s] ? sites[s]->itrf_m : NULL;
        pattern[s] =
            site_m ? (site_m[0] * itrf_m[1] - site_m[1] * itrf_m[0]) / vec3_distance(itrf_m, site_m)
                   : 0;
        sum += pattern[s];
        used += site_m != NULL;
    }
    for (size_t s = 0; s < count; s++)
        pattern[s] -= sites[s] ? sum / used : 0;
}

/* Householder's reflection, which takes the first axis onto the pattern. */
void tdoa_model_aim(struct tdoa_model *model, const double itrf_m[3])
{
    const struct tdoa_arc *arc = model->arc;
    size_t n = arc->station_count;
    const struct site *sites[LIMIT_STATIONS] = {NULL};
    for (const struct arrival_bin *bin = arc->bins; bin < arc->bins + arc->bin_count; bin++)
        for (size_t i = bin->first; i < bin->first + bin->count; i++)
            if (!arc->arrivals[i].rejected)
                sites[arc->arrivals[i].station] = &arc->sites[arc->arrivals[i].site];
    double normal[LIMIT_STATIONS] = {0}, square;
    tdoa_longitude_pattern(sites, n, itrf_m, normal);
    matrix_ab(1, n, 1, 1, normal, normal, 0, &square);
    normal[0] += copysign(sqrt(square), normal[0]);
    matrix_ab(1, n, 1, 1, normal, normal, 0, &square);
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++)
            model->bias_basis[i * n + j] =
                (i == j) - (square > 0 ? 2 * normal[i] * normal[j] / square : 0);
    model->bias_normal_known = false;
}

static size_t offset_count(const struct tdoa_model *model)
{
    return model->arc->ionosphere.pattern_count + model->step_count;
}

size_t tdoa_model_columns(const struct tdoa_model *model)
{
    return model->motion_count + offset_count(model) + 1;
}

size_t tdoa_model_parameter(const struct tdoa_model *model, size_t column)
{
    return column < model->motion_count ? column : column + model->bias_count;
}

/* Sets the derivatives by the patterns and the steps, and returns what those add to an arrival. */
static double offsets_ns(const struct tdoa_model *model, size_t bin, const struct arrival *arrival,
                         const struct wavefront *front, double derivatives[])
{
    ionosphere_patterns_ns(&model->arc->ionosphere, &model->arc->sites[arrival->site],
                           front->source_m, model->arc->bins[bin].time, derivatives);
    for (size_t k = 0; k < model->step_count; k++)
        derivatives[model->arc->ionosphere.pattern_count + k] =
            model->steps[k].station == arrival->station && model->steps[k].bin <= bin;
    double sum_ns = 0;
    for (size_t k = 0; k < offset_count(model); k++)
        sum_ns += derivatives[k] * model->offsets[k];
    return sum_ns;
}

static void prepare(void *context, const double values[])
{
    struct tdoa_model *model = context;
    memset(model->biases_ns, 0, sizeof model->biases_ns);
    if (model->bias_count > 0)
        matrix_ab(model->arc->station_count, model->bias_count, 1, 1, model->bias_basis, values, 0,
                  model->biases_ns);
    memcpy(model->offsets, values + model->bias_count, offset_count(model) * sizeof *values);
}

static struct tai time_of(const void *context, size_t bin)
{
    return ((const struct tdoa_model *)context)->arc->bins[bin].time;
}

static double *design_row(const struct tdoa_model *model, size_t bin, size_t station)
{
    return model->design + (bin * model->arc->station_count + station) * tdoa_model_columns(model);
}

/* Leaves the derivatives by the patterns and the steps in the design. */
static size_t observe(void *context, size_t bin, const double state[6],
                      struct observation observations[])
{
    struct tdoa_model *model = context;
    const struct tdoa_arc *arc = model->arc;
    struct arrival *arrivals = arc->arrivals + arc->bins[bin].first;
    const struct rotation *to_itrf = &model->to_itrf[bin];
    struct wavefront front = wavefront_reaching(&arc->sites[arrivals[0].site], to_itrf, state);
    for (size_t i = 0; i < arc->bins[bin].count; i++) {
        struct arrival *one = &arrivals[i];
        double *by_offsets = design_row(model, bin, one->station) + model->motion_count, slope[3];
        one->residual_ns =
            one->delay_ns - wavefront_arrival_ns(&front, &arc->sites[one->site], slope) -
            model->biases_ns[one->station] - offsets_ns(model, bin, one, &front, by_offsets);
        observations[i] =
            (struct observation){one->residual_ns, one->rejected ? 0 : 1 / one->variance_ns2, {0}};
        rotation_undo(to_itrf, slope, observations[i].by_state);
    }
    return arc->bins[bin].count;
}

void tdoa_model_linearise(struct tdoa_model *model, const struct motion *motion)
{
    const struct tdoa_arc *arc = model->arc;
    size_t columns = tdoa_model_columns(model);
    struct observation observations[OBSERVATIONS_MAX];
    double state[6], partials[ORBIT_PARAMETERS_MAX][6];
    for (size_t b = 0; b < arc->bin_count; b++) {
        motion->evaluate(motion->context, arc->bins[b].time, state, partials);
        memset(design_row(model, b, 0), 0, arc->station_count * columns * sizeof *model->design);
        /* Taking off the first arrival in use changes no result, and keeps the numbers small. */
        const struct observation *first = NULL;
        for (size_t i = 0, count = observe(model, b, state, observations); i < count; i++) {
            const struct arrival *arrival = &arc->arrivals[arc->bins[b].first + i];
            if (arrival->rejected)
                continue;
            first = first ? first : &observations[i];
            double *row = design_row(model, b, arrival->station), slope[3];
            vec3_subtract(observations[i].by_state, first->by_state, slope);
            for (size_t k = 0; k < model->motion_count; k++)
                row[k] = vec3_dot(slope, partials[k]);
            row[columns - 1] = observations[i].residual - first->residual;
        }
    }
}

/* From W Y to B' W Y, with B the biases' columns. Returns it in the second part of `room`. */
static const double *project_on_biases(struct tdoa_model *model, size_t columns,
                                       const double weighted[])
{
    size_t n = model->arc->station_count, size = n * columns;
    double *sums = model->room;
    memset(sums, 0, size * sizeof *sums);
    for (size_t b = 0; b < model->arc->bin_count; b++)
        for (size_t k = 0; k < size; k++)
            sums[k] += weighted[b * size + k];
    matrix_atb(n, n, columns, 1, model->bias_basis, sums, 0, sums + size);
    return sums + size;
}

/* Some of the basis's columns, which are the same in every bin, and the sum of their W Y. */
struct bias_batch {
    size_t size;
    double *basis, *sums;
};

static void fill_biases(void *context, size_t bin, double values[])
{
    (void)bin;
    const struct bias_batch *batch = context;
    memcpy(values, batch->basis, batch->size * sizeof *values);
}

static void sum_biases(void *context, size_t bin, const double weighted[])
{
    (void)bin;
    const struct bias_batch *batch = context;
    matrix_ab(1, 1, batch->size, 1, &(double){1}, weighted, 1, batch->sums);
}

static void find_bias_normal(struct tdoa_model *model)
{
    size_t n = model->arc->station_count;
    for (size_t first = 0; first < n; first += TDOA_BATCH) {
        size_t count = n - first < TDOA_BATCH ? n - first : TDOA_BATCH;
        size_t row_bytes = count * sizeof *model->room;
        struct bias_batch batch = {n * count, model->room, model->room + n * count};
        for (size_t s = 0; s < n; s++)
            memcpy(batch.basis + s * count, model->bias_basis + s * n + first, row_bytes);
        memset(batch.sums, 0, n * row_bytes);
        wander_sweep(model->wander, &(struct wander_sweep){count, fill_biases, sum_biases, &batch});
        matrix_atb(n, n, count, 1, model->bias_basis, batch.sums, 0, batch.basis);
        for (size_t j = 0; j < n; j++)
            memcpy(model->bias_normal + j * n + first, batch.basis + j * count, row_bytes);
    }
    model->bias_normal_known = true;
}

/* The design has been weighed. */
static void accumulate_biases(struct tdoa_model *model, struct normal_equations *normal)
{
    size_t n = normal->count, columns = tdoa_model_columns(model);
    if (!model->bias_normal_known)
        find_bias_normal(model);
    const double *cross = project_on_biases(model, columns, model->design);
    for (size_t j = 0; j < model->bias_count; j++) {
        size_t bias = model->motion_count + j;
        for (size_t k = 0; k < model->bias_count; k++)
            normal->matrix[bias * n + model->motion_count + k] +=
                model->bias_normal[j * model->bias_count + k];
        for (size_t k = 0; k + 1 < columns; k++) {
            size_t other = tdoa_model_parameter(model, k);
            normal->matrix[bias * n + other] += cross[j * columns + k];
            normal->matrix[other * n + bias] += cross[j * columns + k];
        }
        normal->right[bias] += cross[j * columns + columns - 1];
    }
}

static void accumulate(void *context, const struct motion *motion, struct normal_equations *normal)
{
    struct tdoa_model *model = context;
    size_t columns = tdoa_model_columns(model), last = columns - 1;
    double *squares = model->room;
    memset(squares, 0, columns * columns * sizeof *squares);
    tdoa_model_linearise(model, motion);
    wander_weigh(model->wander, columns, model->design, squares, squares + columns * columns);
    for (size_t j = 0; j < last; j++) {
        size_t row = tdoa_model_parameter(model, j);
        for (size_t k = 0; k < last; k++)
            normal->matrix[row * normal->count + tdoa_model_parameter(model, k)] +=
                squares[j * columns + k];
        normal->right[row] += squares[j * columns + last];
    }
    normal->chi_square += squares[last * columns + last];
    if (model->bias_count > 0)
        accumulate_biases(model, normal);
}

static bool screen(void *context)
{
    struct tdoa_model *model = context;
    bool changed = tdoa_screen_reject(model->screen, model->screening);
    if (changed) {
        wander_reweigh(model->wander);
        model->bias_normal_known = false;
    }
    return changed;
}

bool tdoa_model_measurements(struct tdoa_model *model, size_t motion_count,
                             struct measurements *measurements, struct error *error)
{
    model->motion_count = motion_count;
    size_t columns = tdoa_model_columns(model), n = model->arc->station_count;
    *measurements = (struct measurements){
        .context = model,
        .count = model->arc->bin_count,
        .time = time_of,
        .observe = observe,
        .screen = model->screening == SCREEN_NONE ? NULL : screen,
        .parameter_count = model->bias_count + offset_count(model),
        .prepare = prepare,
        .accumulate = accumulate,
    };
    return ARENA_RESERVE(&model->arena, model->design, model->arc->bin_count * n * columns,
                         error) &&
           ARENA_RESERVE(&model->arena, model->room,
                         2 * n * (columns + TDOA_BATCH) + columns * columns, error);
}
