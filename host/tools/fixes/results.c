/* The files of a day's orbit from fixes. */
#include <math.h>

#include "core/geo/vec3.h"
#include "host/results/day_table.h"
#include "host/stages/orbit/day_results.h"
#include "host/stages/orbit/latest.h"
#include "host/tools/fixes/fitted_day.h"

#define FIX_RESIDUALS_HEADER                                                                       \
    "time,residual_r_m,residual_t_m,residual_n_m,used,residual_r_m_s,residual_t_m_s,"              \
    "residual_n_m_s,tle_residual_r_m,tle_residual_t_m,tle_residual_n_m"

/* Of the orbit at its perigee, between the states of an OEM: this keeps interpolation within
 * millimetres. */
static const double oem_step_rad = 0.035;

static double oem_step_s(const struct orbit *orbit)
{
    static const double steps_s[] = {ORBIT_OEM_STEP_S, 120, 60, 30, 20, 10};
    double momentum[3], perigee_m = orbit_perigee_m(orbit);
    vec3_cross(orbit->state, orbit->state + 3, momentum);
    const double *step_s = steps_s;
    while (*step_s > 10 && *step_s * vec3_norm(momentum) > oem_step_rad * perigee_m * perigee_m)
        step_s++;
    return *step_s;
}

static bool write_residual(struct day_table *table, const struct fitted_day *day,
                           const struct fix *fix, struct error *error)
{
    bool has_velocity = day->fit.with_velocities && fix->has_velocity;
    const double *tle_m = day->tle_residuals_m ? day->tle_residuals_m[fix - day->fixes.all] : NULL;
    struct number_cell cells[10] = {[3] = {fix->used, 0}};
    for (int k = 0; k < 3; k++) {
        cells[k] = (struct number_cell){fix->residual[k], 3};
        cells[4 + k] = (struct number_cell){has_velocity ? fix->residual[3 + k] : NAN, 6};
        cells[7 + k] = (struct number_cell){tle_m ? tle_m[k] : NAN, 1};
    }
    struct utc_text time = utc_format_short(earth_utc(day->earth, fix->time));
    return day_table_write_row(table, time.text, NULL, cells, ARRAY_LENGTH(cells), error);
}

/* A neighbouring day's sliver replaces only the rows of its own times. */
static bool write_residuals(const struct fitted_day *day, struct error *error)
{
    const struct earth *earth = day->earth;
    bool ok = true;
    for (size_t first = 0, end; ok && first < day->own.count; first = end) {
        struct utc start = earth_utc(earth, day->own.all[first].time);
        end = fixes_before(day->own, earth_tai(earth, (struct utc){start.day + 1, 0}));
        struct utc_span span = utc_span_of_day(start.day);
        if (start.day < day->arc->day)
            span.from.second = floor(start.second);
        else if (start.day > day->arc->day)
            span.to.second = ceil(earth_utc(earth, day->own.all[end - 1].time).second);
        struct day_table *table = day_table_create(day->job->out_dir, FIX_RESIDUALS_FOLDER,
                                                   start.day, span, FIX_RESIDUALS_HEADER, error);
        day_table_compress(table, day->job->network->output.compress);
        ok = table != NULL;
        for (size_t i = first; ok && i < end; i++)
            ok = write_residual(table, day, &day->own.all[i], error);
        struct file_lock *lock =
            ok ? results_lock(day->job->out_dir, FIX_RESIDUALS_FOLDER, start.day, error) : NULL;
        ok = lock && day_table_commit(table, error);
        file_lock_release(&lock);
        day_table_destroy(&table);
    }
    return ok;
}

static struct fitted_orbit describe(const struct fitted_day *day)
{
    const struct fix_fit *fit = &day->fit;
    struct tai end = earth_tai(day->earth, day->arc->span.to);
    size_t made = 0;
    while (made < fit->orbit.burn_count && tai_difference_s(fit->orbit.burns[made].time, end) <= 0)
        made++;
    struct utc last = earth_utc(day->earth, day->fixes.all[day->fixes.count - 1].time);
    return (struct fitted_orbit){day->setup,
                                 &fit->orbit,
                                 fit->covariance,
                                 fit->doubt,
                                 day->trajectory,
                                 day->arc->span,
                                 last,
                                 oem_step_s(&fit->orbit),
                                 day->arc->day,
                                 "fixes",
                                 made,
                                 fit->found,
                                 .elements = day->tle_residuals_m ? &day->elements : NULL,
                                 .residual_rms_ns = NAN,
                                 vec3_norm(day->rms_m),
                                 day->tle_rms_m};
}

/* Its residuals and biases would belong to no orbit. */
static bool remove_tdoa_orbit(const struct fitted_day *day, struct error *error)
{
    if (!day_file_any(day->job->out_dir, RESIDUALS_FOLDER, utc_span_of_day(day->arc->day)))
        return true;
    note(day->job->notes, NOTE_WARNING, "%s: the orbit from fixes replaces one from TDOA",
         utc_format_day(day->arc->day).text);
    return day_results_remove(day->job->out_dir, day->arc->day, error);
}

bool fitted_day_write(const struct fitted_day *day, struct error *error)
{
    struct fitted_orbit fitted = describe(day);
    return remove_tdoa_orbit(day, error) && write_residuals(day, error) &&
           day_results_write(&fitted, error);
}

bool fitted_day_predict(const struct fitted_day *day, struct utc to, struct error *error)
{
    struct fitted_orbit fitted = describe(day);
    struct trajectory *trajectory =
        trajectory_create(day->earth, fitted.orbit, earth_tai(day->earth, fitted.span.from),
                          earth_tai(day->earth, to), TRAJECTORY_PARTIALS, error);
    fitted.trajectory = trajectory;
    fitted.span.to = to;
    bool ok = (trajectory || !error->of_system) && latest_replace(&fitted, error, error);
    trajectory_destroy(&trajectory);
    return ok;
}
