#include "host/stages/orbit/day_results.h"

#include "core/file/path.h"
#include "host/results/day_table.h"
#include "host/stages/orbit/day_elements.h"
#include "host/stages/orbit/manoeuvres_table.h"
#include "host/stages/orbit/orbits_table.h"
#include "od/formats/oem.h"
#include "od/formats/omm.h"
#include "od/formats/opm.h"

static struct ccsds_header header_of(const struct fitted_orbit *fitted)
{
    const struct satellite_settings *satellite = &fitted->setup->network->satellite;
    return (struct ccsds_header){satellite->name, satellite->object_id, fitted->last_measured,
                                 fitted->setup->earth, .span = fitted->span};
}

static void write_tle(FILE *stream, const struct fitted_orbit *fitted)
{
    fprintf(stream, "%s\n%s\n", fitted->elements->tle.lines[0], fitted->elements->tle.lines[1]);
}

static void write_omm(FILE *stream, const struct fitted_orbit *fitted)
{
    const struct day_elements *elements = fitted->elements;
    struct ccsds_header header = header_of(fitted);
    header.earth = NULL; /* SGP4 needs no Earth orientation */
    omm_write(stream, &header, &elements->set);
    fprintf(stream,
            "\nUSER_DEFINED_FIT_STATUS = %s\nUSER_DEFINED_FITTED_TO = %s\n"
            "USER_DEFINED_RMS_FROM_ORBIT_M = %.0f\nUSER_DEFINED_MAX_FROM_ORBIT_M = %.0f\n",
            *fitted->doubt ? "poor" : "good", elements->fitted_to, elements->misfit.rms_m,
            elements->misfit.largest_m);
    if (!isnan(elements->tdoa_rms_ns))
        fprintf(stream, "USER_DEFINED_RESIDUAL_RMS_NS = %.3f\n", elements->tdoa_rms_ns);
}

static void write_opm(FILE *stream, const struct fitted_orbit *fitted)
{
    const struct satellite_settings *satellite = &fitted->setup->network->satellite;
    double covariance[ORBIT_PARAMETERS][ORBIT_PARAMETERS];
    fitted_orbit_covariance(fitted, covariance);
    struct ccsds_header header = header_of(fitted);
    opm_write(stream, &header, fitted->setup->earth,
              &(struct opm){*fitted->orbit, *fitted->doubt != '\0'},
              &(struct opm_details){satellite->mass_kg, satellite->area_m2,
                                    (const double(*)[ORBIT_PARAMETERS])covariance});
}

void day_results_write_prediction(FILE *stream, const struct fitted_orbit *fitted,
                                  const struct habits *habits)
{
    struct ccsds_header header = header_of(fitted);
    oem_write_fitted(stream, &header, fitted->setup->earth, fitted->trajectory, fitted->span,
                     fitted->oem_step_s,
                     &(struct oem_fit){fitted->covariance, fitted->doubt, habits, fitted->unseen});
}

static void write_oem(FILE *stream, const struct fitted_orbit *fitted)
{
    day_results_write_prediction(stream, fitted, NULL);
}

void day_results_write_own(FILE *stream, const struct fitted_orbit *fitted,
                           const struct habits *habits)
{
    static const double step_s = UTC_DAY_S; /* only its covariances are read */
    struct ccsds_header header = {.object_name = fitted->shared_with,
                                  .created = fitted->last_measured};
    oem_write_fitted(stream, &header, fitted->setup->earth, fitted->trajectory, fitted->span,
                     step_s,
                     &(struct oem_fit){fitted->own_covariance, "", habits, fitted->own_unseen});
}

static void write_own(FILE *stream, const struct fitted_orbit *fitted)
{
    day_results_write_own(stream, fitted, NULL);
}

/* Each is FOLDER/DATE.ENDING. */
static const struct day_result {
    const char *folder, *ending;
    void (*write)(FILE *stream, const struct fitted_orbit *fitted);
    bool of_elements;
} files[] = {
    {ORBITS_FOLDER, "tle", write_tle, true},
    {ORBITS_FOLDER, "omm", write_omm, true},
    {ORBITS_FOLDER, "opm", write_opm, false},
    {ORBITS_FOLDER, "oem", write_oem, false},
    {OWN_ERRORS_FOLDER, "oem", write_own, false},
    {MANOEUVRE_RECORDS_FOLDER, "csv", manoeuvre_record_write, false},
    {ORBIT_RECORDS_FOLDER, "csv", orbit_record_write, false},
};

static bool remove_file(const char *out_dir, int32_t day, const struct day_result *file,
                        struct error *error)
{
    return results_file_remove(error, "%s/%s/%s.%s", out_dir, file->folder,
                               utc_format_day(day).text, file->ending);
}

/* All are written before any is put in place. */
bool day_results_write(const struct fitted_orbit *fitted, struct error *error)
{
    const char *out_dir = fitted->setup->job->out_dir;
    struct whole_file *drafts[ARRAY_LENGTH(files)] = {NULL};
    bool ok = true;
    for (size_t i = 0; ok && i < ARRAY_LENGTH(files); i++) {
        if ((files[i].of_elements && !fitted->elements) ||
            (files[i].write == write_own && !fitted->own_covariance))
            continue;
        drafts[i] = results_file_create(error, "%s/%s/%s.%s", out_dir, files[i].folder,
                                        utc_format_day(fitted->day).text, files[i].ending);
        ok = drafts[i] != NULL;
        if (ok)
            files[i].write(whole_file_stream(drafts[i]), fitted);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(files); i++) {
        ok = ok && (drafts[i] ? whole_file_commit(drafts[i], error)
                              : remove_file(out_dir, fitted->day, &files[i], error));
        whole_file_destroy(&drafts[i]);
    }
    return ok;
}

bool day_results_remove(const char *out_dir, int32_t day, struct error *error)
{
    bool ok = day_file_remove(out_dir, RESIDUALS_FOLDER, day, error) &&
              day_file_remove(out_dir, BIASES_FOLDER, day, error);
    for (size_t i = 0; ok && i < ARRAY_LENGTH(files); i++)
        ok = remove_file(out_dir, day, &files[i], error);
    return ok;
}

void day_results_list(const struct job *job, int32_t day, struct manifest *manifest)
{
    for (const struct day_result *file = files; file < files + ARRAY_LENGTH(files); file++) {
        bool is_table = strcmp(file->folder, ORBITS_FOLDER) != 0;
        const char *kind = is_table ? file->folder : file->ending;
        char name[64];
        snprintf(name, sizeof name, is_table ? "its table in %s/" : "its .%s file", kind);
        manifest_add_day_file(manifest, job,
                              path_format(manifest->error, "%s/%s/%s.%s", job->out_dir,
                                          file->folder, utc_format_day(day).text, file->ending),
                              kind, day, name);
    }
}
