/* The files of a day's orbit from fixes. As for TDOA, the lock of the day's residuals stands for
 * them all. */
#include <math.h>
#include <stdlib.h>

#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "core/geo/vec3.h"
#include "host/stages/orbit/arc_fit.h"
#include "host/stages/orbit/cells.h"
#include "host/stages/orbit/day_results.h"
#include "host/stages/orbit/latest.h"
#include "host/stages/orbit/manoeuvres_table.h"
#include "host/stages/orbit/orbits_table.h"
#include "host/stages/orbit/residuals.h"
#include "host/tools/fixes/fitted_day.h"
#include "od/formats/oem.h"
#include "od/formats/opm.h"

#define FIX_RESIDUALS_HEADER                                                                       \
    "time,residual_r_m,residual_t_m,residual_n_m,used,residual_r_m_s,residual_t_m_s,"              \
    "residual_n_m_s,tle_residual_r_m,tle_residual_t_m,tle_residual_n_m"

enum day_file { OPM, OEM, MANOEUVRES, RECORD, DAY_FILES };

/* Of the orbit at its perigee, between the states of an OEM: this keeps interpolation within
 * millimetres. */
static const double oem_step_rad = 0.035;

static double oem_step_s(const struct orbit *orbit)
{
    static const double steps_s[] = {ARC_OEM_STEP_S, 120, 60, 30, 20, 10};
    double momentum[3], perigee_m = orbit_perigee_m(orbit);
    vec3_cross(orbit->state, orbit->state + 3, momentum);
    const double *step_s = steps_s;
    while (*step_s > 10 && *step_s * vec3_norm(momentum) > oem_step_rad * perigee_m * perigee_m)
        step_s++;
    return *step_s;
}

static char *put_vector(char *out, const double *vector, int decimals)
{
    for (int k = 0; k < 3; k++) {
        *out++ = ',';
        out = vector ? number_put_fixed(out, vector[k], decimals) : out;
    }
    return out;
}

static bool write_residual(struct day_table *table, const struct fitted_day *day,
                           const struct fix *fix, struct error *error)
{
    char line[UTC_TEXT_SIZE + 10 * (NUMBER_TEXT_SIZE + 1)];
    char *end = line + sprintf(line, "%s", utc_format_short(earth_utc(day->earth, fix->time)).text);
    end = put_vector(end, fix->residual, 3);
    end += sprintf(end, ",%d", fix->used);
    end = put_vector(end, day->fit.with_velocities && fix->has_velocity ? fix->residual + 3 : NULL,
                     6);
    end = put_vector(end, day->tle_residuals_m ? day->tle_residuals_m[fix - day->fixes.all] : NULL,
                     1);
    *end++ = '\n';
    return day_table_write(table, line, (size_t)(end - line), error);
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

static struct utc last_fix(const struct fitted_day *day)
{
    return earth_utc(day->earth, day->fixes.all[day->fixes.count - 1].time);
}

static void write_oem(FILE *stream, const struct fitted_day *day,
                      const struct trajectory *trajectory, struct utc_span span)
{
    struct ccsds_header header = arc_header(day->job->network, last_fix(day), day->earth, span);
    oem_write_fitted(stream, &header, day->earth, trajectory, span, oem_step_s(&day->fit.orbit),
                     &(struct oem_fit){day->fit.covariance, day->fit.doubt});
}

static void write_opm(FILE *stream, const struct fitted_day *day)
{
    const struct satellite_settings *satellite = &day->job->network->satellite;
    const struct fix_fit *fit = &day->fit;
    double covariance[ORBIT_PARAMETERS][ORBIT_PARAMETERS];
    for (size_t i = 0; i < ORBIT_PARAMETERS; i++)
        for (size_t j = 0; j < ORBIT_PARAMETERS; j++)
            covariance[i][j] = fit->covariance[i * orbit_parameter_count(&fit->orbit) + j];
    struct ccsds_header header =
        arc_header(day->job->network, last_fix(day), day->earth, day->arc->span);
    opm_write(stream, &header, day->earth, &(struct opm){fit->orbit, fit->doubt[0] != '\0'},
              &(struct opm_details){satellite->mass_kg, satellite->area_m2,
                                    (const double(*)[ORBIT_PARAMETERS])covariance});
}

static void fill_files(struct whole_file *files[DAY_FILES], const struct fitted_day *day)
{
    const struct fix_fit *fit = &day->fit;
    struct tai end = earth_tai(day->earth, day->arc->span.to);
    size_t made = 0; /* the other burns are only planned */
    while (made < fit->orbit.burn_count && tai_difference_s(fit->orbit.burns[made].time, end) <= 0)
        made++;
    write_opm(whole_file_stream(files[OPM]), day);
    write_oem(whole_file_stream(files[OEM]), day, day->trajectory, day->arc->span);
    manoeuvre_record_write_burns(
        whole_file_stream(files[MANOEUVRES]), day->earth,
        &(struct recorded_burns){&fit->orbit, made, fit->covariance, NULL, fit->doubt[0] != '\0'});
    orbit_record_write_fixes(whole_file_stream(files[RECORD]),
                             &(struct fixes_record){day->arc->epoch, fit, vec3_norm(day->rms_m),
                                                    day->tle_rms_m, day->arc->span,
                                                    &day->job->network->orbit});
}

static char *file_path(const char *out_dir, int32_t day, int file, struct error *error)
{
    if (file >= MANOEUVRES)
        return day_table_path(
            out_dir, file == RECORD ? ORBIT_RECORDS_FOLDER : MANOEUVRE_RECORDS_FOLDER, day, error);
    return path_format(error, "%s/" ORBITS_FOLDER "/%s.%s", out_dir, utc_format_day(day).text,
                       file == OPM ? "opm" : "oem");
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
    const char *out_dir = day->job->out_dir;
    int32_t date = day->arc->day;
    struct file_lock *lock = results_lock(out_dir, RESIDUALS_FOLDER, date, error);
    struct whole_file *files[DAY_FILES] = {NULL};
    bool ok = lock && remove_tdoa_orbit(day, error);
    for (int file = 0; ok && file < DAY_FILES; file++) {
        char *path = file_path(out_dir, date, file, error);
        files[file] = path ? whole_file_create(path, error) : NULL;
        ok = files[file] != NULL;
        free(path);
    }
    if (ok)
        fill_files(files, day);
    ok = ok && write_residuals(day, error) &&
         (day->tle_residuals_m
              ? day_elements_save(out_dir, &day->job->network->satellite, last_fix(day),
                                  &day->elements, day->fit.doubt[0] != '\0', error)
              : day_elements_remove(out_dir, date, error));
    for (int file = 0; file < DAY_FILES; file++) {
        ok = ok && whole_file_commit(files[file], error);
        whole_file_destroy(&files[file]);
    }
    file_lock_release(&lock);
    return ok;
}

bool fitted_day_predict(const struct fitted_day *day, struct utc to, struct error *error)
{
    struct utc_span span = {day->arc->span.from, to};
    struct trajectory *trajectory =
        trajectory_create(day->earth, &day->fit.orbit, earth_tai(day->earth, span.from),
                          earth_tai(day->earth, to), TRAJECTORY_PARTIALS, error);
    if (!trajectory && !error->of_system) {
        note(day->job->notes, NOTE_WARNING, LATEST_NAME ": no prediction: %s", error->text);
        return latest_remove(day->job->out_dir, error);
    }
    char *path = trajectory ? latest_path(day->job->out_dir, error) : NULL;
    struct whole_file *file = path ? whole_file_create(path, error) : NULL;
    if (file)
        write_oem(whole_file_stream(file), day, trajectory, span);
    bool ok = file && whole_file_commit(file, error);
    whole_file_destroy(&file);
    free(path);
    trajectory_destroy(&trajectory);
    return ok;
}
