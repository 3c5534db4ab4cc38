#include "host/stages/orbit/residuals.h"

#include <math.h>

enum { DECIMALS = 3 };

static double residual_ns(const struct orbit_setup *setup, const struct tdoa_fit *fit,
                          const struct baseline_delay *row, struct utc time, struct tai instant,
                          const struct rotation *to_itrf, const double state[6])
{
    const struct sites *sites = &setup->sites;
    const struct site *station = &sites->all[sites_find(sites, row->station, time)];
    const struct site *reference = &sites->all[sites_find(sites, row->reference, time)];
    double slope[3];
    if (setup->network->orbit.model == ORBIT_MODEL_ORIGINAL) {
        double itrf_m[3];
        rotation_apply(to_itrf, state, itrf_m);
        return row->tdoa_ns - original_tdoa_ns(station, reference, itrf_m, slope);
    }
    struct wavefront front = wavefront_reaching(reference, to_itrf, state);
    return row->tdoa_ns -
           (wavefront_arrival_ns(&front, station, slope) -
            wavefront_arrival_ns(&front, reference, slope)) -
           (tdoa_fit_ionosphere_ns(fit, &front, station, instant) -
            tdoa_fit_ionosphere_ns(fit, &front, reference, instant));
}

bool residuals_write(struct day_table *table, const struct orbit_setup *setup,
                     const struct selection *selection, const struct tdoa_fit *fit,
                     const struct trajectory *trajectory, double *rms_ns, struct error *error)
{
    const struct day_rows *day = selection->day;
    const struct station *stations = setup->network->stations;
    bool ok = true;
    double squares = 0, used_count = 0;
    for (const struct day_bin *bin = day->bins; ok && bin < day->bins + day->bin_count; bin++) {
        struct tai time = earth_tai(setup->earth, bin->time);
        struct rotation to_itrf = trajectory_to_itrf(trajectory, time);
        double state[6];
        trajectory_state(trajectory, time, state);
        struct utc_text time_cell = utc_format_short(bin->time);
        for (size_t i = bin->first; ok && i < bin->first + bin->count; i++) {
            const struct baseline_delay *row = &day->rows[i];
            double value_ns = residual_ns(setup, fit, row, bin->time, time, &to_itrf, state) -
                              tdoa_fit_offset_ns(fit, (size_t)row->station, time) +
                              tdoa_fit_offset_ns(fit, (size_t)row->reference, time);
            bool used = selection->fates[i] == ROW_USED;
            squares += used ? value_ns * value_ns : 0;
            used_count += used;
            const struct station *pair[] = {&stations[row->station], &stations[row->reference]};
            const struct number_cell cells[] = {{value_ns, DECIMALS}, {used, 0}};
            ok = day_table_write_row(table, time_cell.text, pair, cells, 2, error);
        }
    }
    *rms_ns = used_count > 0 ? sqrt(squares / used_count) : NAN;
    return ok;
}
