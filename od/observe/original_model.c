/* With x the satellite, s the station and r the reference, all in ITRF at the row's time,
 *
 *     c TDOA = |x - s| - |x - r|. */
#include "od/observe/original_model.h"

#include "core/geo/vec3.h"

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

static struct tai time_of(const void *context, size_t index)
{
    return ((const struct original_model *)context)->arc->rows[index].time;
}

static size_t observe(void *context, size_t index, const double state[6],
                      struct observation observations[])
{
    struct original_model *model = context;
    const struct original_row *row = &model->arc->rows[index];
    if (!model->latest || tai_difference_s(row->time, model->latest->time) != 0)
        model->to_itrf = sky_at(model->sky, row->time).to_itrf;
    model->latest = row;
    double itrf_m[3], slope[3];
    rotation_apply(&model->to_itrf, state, itrf_m);
    observations[0] = (struct observation){
        row->tdoa_ns - original_tdoa_ns(row->station, row->reference, itrf_m, slope), 1, {0}};
    rotation_undo(&model->to_itrf, slope, observations[0].by_state);
    return 1;
}

struct measurements original_model_measurements(struct original_model *model)
{
    return (struct measurements){
        .context = model, .count = model->arc->count, .time = time_of, .observe = observe};
}
