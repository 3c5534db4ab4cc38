#include "host/stages/orbit/day_elements.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "host/stages/orbit/day_results.h"
#include "od/formats/omm.h"

enum element_file { TLE, OMM, ELEMENT_FILES };

/* The middle of each hour to fit, and of each ten minutes to judge by. */
enum { FITTED_SAMPLES = 24, JUDGED_SAMPLES = 144 };

static const double far_m = 3000;

static struct state_samples sample_day(const struct earth *earth, int32_t day,
                                       const struct trajectory *trajectory,
                                       struct timed_state states[], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        states[i].time =
            earth_tai(earth, (struct utc){day, ((double)i + 0.5) * UTC_DAY_S / (double)count});
        trajectory_state(trajectory, states[i].time, states[i].state);
    }
    return (struct state_samples){states, count};
}

struct day_elements day_elements_start(const struct satellite_settings *satellite)
{
    struct day_elements elements = {
        .set.identity.number = satellite->norad, .fitted_to = "orbit", .tdoa_rms_ns = NAN};
    if (satellite->object_id)
        snprintf(elements.set.identity.designator, sizeof elements.set.identity.designator, "%s",
                 satellite->object_id);
    return elements;
}

bool day_elements_finish(struct day_elements *elements, const struct earth *earth,
                         struct state_samples numerical, const struct notes *notes,
                         struct error *error)
{
    if (!sgp4_misfit(earth, numerical, &elements->set.elements, &elements->misfit, error) ||
        !tle_format(&elements->set, &elements->tle, error))
        return false;
    if (isnan(elements->misfit.rms_m))
        return FAIL(error, "SGP4 does not hold the orbit for the whole day");
    if (elements->misfit.rms_m > far_m)
        note(notes, NOTE_WARNING,
             "%s: the TLE lies %.1f km rms, and up to %.1f km, from the numerical orbit",
             utc_format_day(elements->set.elements.epoch.day).text, elements->misfit.rms_m / 1000,
             elements->misfit.largest_m / 1000);
    return true;
}

static bool fit(const struct orbit_setup *setup, int32_t day, const struct trajectory *trajectory,
                const struct original_arc *tdoa, struct day_elements *elements, struct error *error)
{
    const struct earth *earth = setup->earth;
    *elements = day_elements_start(&setup->network->satellite);
    struct sgp4_elements *found = &elements->set.elements;
    struct timed_state states[JUDGED_SAMPLES];
    if (!sgp4_fit_states(earth, sample_day(earth, day, trajectory, states, FITTED_SAMPLES),
                         (struct utc){day, UTC_DAY_S / 2.0}, false, found, error))
        return false;
    if (tdoa->count > 0 && !sgp4_fit_tdoa(earth, tdoa, found, &elements->tdoa_rms_ns, error)) {
        if (error->of_system)
            return false;
        note(setup->notes, NOTE_WARNING,
             "%s: SGP4 does not fit the TDOA (%s), so the TLE is fitted to the numerical orbit",
             utc_format_day(day).text, error->text);
    }
    if (!isnan(elements->tdoa_rms_ns))
        elements->fitted_to = "tdoa";
    return day_elements_finish(elements, earth,
                               sample_day(earth, day, trajectory, states, JUDGED_SAMPLES),
                               setup->notes, error);
}

static void write_omm(FILE *stream, const struct ccsds_header *header,
                      const struct day_elements *elements, bool poor)
{
    omm_write(stream, header, &elements->set);
    fprintf(stream,
            "\nUSER_DEFINED_FIT_STATUS = %s\nUSER_DEFINED_FITTED_TO = %s\n"
            "USER_DEFINED_RMS_FROM_ORBIT_M = %.0f\nUSER_DEFINED_MAX_FROM_ORBIT_M = %.0f\n",
            poor ? "poor" : "good", elements->fitted_to, elements->misfit.rms_m,
            elements->misfit.largest_m);
    if (!isnan(elements->tdoa_rms_ns))
        fprintf(stream, "USER_DEFINED_RESIDUAL_RMS_NS = %.3f\n", elements->tdoa_rms_ns);
}

static char *file_path(const char *out_dir, int32_t day, int file, struct error *error)
{
    return path_format(error, "%s/" ORBITS_FOLDER "/%s.%s", out_dir, utc_format_day(day).text,
                       file == TLE ? "tle" : "omm");
}

char *day_elements_tle_path(const char *out_dir, int32_t day, struct error *error)
{
    return file_path(out_dir, day, TLE, error);
}

bool day_elements_write(const char *out_dir, const struct orbit_setup *setup,
                        const struct selection *selection, const struct trajectory *trajectory,
                        bool poor, struct error *error)
{
    int32_t day = selection->day->day;
    struct day_elements elements;
    if (!fit(setup, day, trajectory, &selection->baselines, &elements, error)) {
        if (error->of_system)
            return false;
        note(setup->notes, NOTE_WARNING, "%s: no TLE: %s", utc_format_day(day).text, error->text);
        return day_elements_remove(out_dir, day, error);
    }
    struct utc last_bin =
        earth_utc(setup->earth, selection->arc.bins[selection->arc.bin_count - 1].time);
    return day_elements_save(out_dir, &setup->network->satellite, last_bin, &elements, poor, error);
}

bool day_elements_save(const char *out_dir, const struct satellite_settings *satellite,
                       struct utc created, const struct day_elements *elements, bool poor,
                       struct error *error)
{
    int32_t day = elements->set.elements.epoch.day;
    struct ccsds_header header = {
        .object_name = satellite->name, .object_id = satellite->object_id, .created = created};
    bool ok = true;
    for (int kind = 0; ok && kind < ELEMENT_FILES; kind++) {
        char *path = file_path(out_dir, day, kind, error);
        struct whole_file *file = path ? whole_file_create(path, error) : NULL;
        if (file && kind == TLE)
            fprintf(whole_file_stream(file), "%s\n%s\n", elements->tle.lines[0],
                    elements->tle.lines[1]);
        else if (file)
            write_omm(whole_file_stream(file), &header, elements, poor);
        ok = file && whole_file_commit(file, error);
        whole_file_destroy(&file);
        free(path);
    }
    return ok;
}

bool day_elements_remove(const char *out_dir, int32_t day, struct error *error)
{
    bool ok = true;
    for (int kind = 0; ok && kind < ELEMENT_FILES; kind++) {
        char *path = file_path(out_dir, day, kind, error);
        ok = path &&
             (unlink(path) == 0 || errno == ENOENT || FAIL_SYSTEM(error, "cannot remove %s", path));
        free(path);
    }
    return ok;
}
