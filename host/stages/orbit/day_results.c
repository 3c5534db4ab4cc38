#include "host/stages/orbit/day_results.h"

#include <stdlib.h>

#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "host/stages/orbit/arc_fit.h"
#include "host/stages/orbit/biases_table.h"
#include "host/stages/orbit/day_elements.h"
#include "host/stages/orbit/manoeuvres_table.h"
#include "host/stages/orbit/orbits_table.h"
#include "host/stages/orbit/residuals.h"
#include "od/formats/oem.h"
#include "od/formats/opm.h"

enum day_file { OPM, OEM, BIASES, MANOEUVRES, RECORD, DAY_FILES };

static char *file_path(const char *out_dir, int32_t day, int file, struct error *error)
{
    static const char *const folders[DAY_FILES] = {[BIASES] = BIASES_FOLDER,
                                                   [MANOEUVRES] = MANOEUVRE_RECORDS_FOLDER,
                                                   [RECORD] = ORBIT_RECORDS_FOLDER};
    return folders[file] ? day_table_path(out_dir, folders[file], day, error)
                         : path_format(error, "%s/" ORBITS_FOLDER "/%s.%s", out_dir,
                                       utc_format_day(day).text, file == OPM ? "opm" : "oem");
}

static void fill_files(struct whole_file *files[DAY_FILES], const struct orbit_setup *setup,
                       const struct trajectory *trajectory, const struct orbit_record *record,
                       struct utc last_bin)
{
    const struct satellite_settings *satellite = &setup->network->satellite;
    struct ccsds_header header = arc_header(setup->network, last_bin, setup->earth, record->arc);
    const struct tdoa_fit *fit = record->fit;
    opm_write(whole_file_stream(files[OPM]), &header, setup->earth,
              &(struct opm){fit->orbit, fit->doubt[0] != '\0'},
              &(struct opm_details){satellite->mass_kg, satellite->area_m2, fit->covariance});
    oem_write_fitted(whole_file_stream(files[OEM]), &header, setup->earth, trajectory, record->arc,
                     ARC_OEM_STEP_S, &(struct oem_fit){fit->whole_covariance, fit->doubt});
    biases_table_write(whole_file_stream(files[BIASES]), setup, fit, record->arc.from);
    manoeuvre_record_write(whole_file_stream(files[MANOEUVRES]), setup->earth, fit);
    orbit_record_write(whole_file_stream(files[RECORD]), record);
}

bool day_results_write(const char *out_dir, const struct orbit_setup *setup,
                       const struct selection *selection, const struct tdoa_fit *fit,
                       bool from_averages, struct error *error)
{
    const struct earth *earth = setup->earth;
    int32_t day = selection->day->day;
    struct orbit_record record = {.epoch = earth_utc(earth, fit->orbit.epoch),
                                  .fit = fit,
                                  .from_averages = from_averages,
                                  .arc = selection->span,
                                  .settings = &setup->network->orbit};
    /* Whole days, as the residuals need them even where the arc was split. */
    struct utc from = {record.arc.from.day < day ? record.arc.from.day : day, 0};
    struct utc to = record.arc.to.day > day ? record.arc.to : (struct utc){day + 1, 0};
    struct trajectory *trajectory =
        trajectory_create(earth, &fit->orbit, earth_tai(earth, from), earth_tai(earth, to),
                          TRAJECTORY_PARTIALS, error);
    enum compression form = setup->network->output.compress;
    struct day_table *residuals =
        trajectory ? day_table_create(out_dir, RESIDUALS_FOLDER, day, utc_span_of_day(day),
                                      RESIDUALS_HEADER, error)
                   : NULL;
    day_table_compress(residuals, form);
    bool ok = residuals && residuals_write(residuals, setup, selection, fit, trajectory,
                                           &record.residual_rms_ns, error);
    ok = ok &&
         day_elements_write(out_dir, setup, selection, trajectory, fit->doubt[0] != '\0', error);
    struct whole_file *files[DAY_FILES] = {NULL};
    for (int file = 0; ok && file < DAY_FILES; file++) {
        char *path = file_path(out_dir, day, file, error);
        if (path)
            files[file] = file == BIASES ? day_file_draft(out_dir, BIASES_FOLDER, day, error)
                                         : whole_file_create(path, error);
        ok = files[file] != NULL;
        free(path);
    }
    if (ok)
        fill_files(files, setup, trajectory, &record,
                   earth_utc(earth, selection->arc.bins[selection->arc.bin_count - 1].time));
    ok = ok && day_table_commit(residuals, error);
    for (int file = 0; file < DAY_FILES; file++) {
        ok = ok && (file == BIASES
                        ? day_file_commit(files[file], out_dir, BIASES_FOLDER, day, form, error)
                        : whole_file_commit(files[file], error));
        whole_file_destroy(&files[file]);
    }
    day_table_destroy(&residuals);
    trajectory_destroy(&trajectory);
    return ok;
}

bool day_results_remove(const char *out_dir, int32_t day, struct error *error)
{
    bool ok = day_file_remove(out_dir, RESIDUALS_FOLDER, day, error) &&
              day_elements_remove(out_dir, day, error) &&
              day_file_remove(out_dir, BIASES_FOLDER, day, error);
    for (int file = 0; ok && file < DAY_FILES; file++) {
        char *path = file_path(out_dir, day, file, error);
        ok = path && path_remove(path, error);
        free(path);
    }
    return ok;
}

void day_results_list(const struct job *job, int32_t day, struct recipe *recipe)
{
    static const char *const kinds[] = {"opm", "oem", "tle", "omm"};
    static const char *const folders[] = {ORBIT_RECORDS_FOLDER, MANOEUVRE_RECORDS_FOLDER};
    char name[64];
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++) {
        snprintf(name, sizeof name, "its .%s file", kinds[i]);
        recipe_add_day_file(recipe, job,
                            path_format(recipe->error, "%s/" ORBITS_FOLDER "/%s.%s", job->out_dir,
                                        utc_format_day(day).text, kinds[i]),
                            kinds[i], day, name);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(folders); i++) {
        snprintf(name, sizeof name, "its table in %s/", folders[i]);
        recipe_add_table(recipe, job, folders[i], day, name);
    }
}
