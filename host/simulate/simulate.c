#include "host/simulate/simulate.h"

#include <inttypes.h>
#include <stdlib.h>

#include "core/base/parallel.h"
#include "core/settings/fleet.h"
#include "host/results/folder.h"
#include "host/results/satellite_job.h"
#include "host/simulate/folder.h"
#include "host/simulate/scene.h"

struct simulate_options simulate_defaults(void)
{
    return (struct simulate_options){.seed = 1,
                                     .on_s = 1,
                                     .period_s = 1,
                                     .jitter_ns = 6,
                                     .transponder_ns = 0.5,
                                     .esn0_db = 8,
                                     .rate_hz = 51.2e6,
                                     .carrier_hz = 300e3};
}

typedef bool file_filler(const struct scene *scene, FILE *stream, struct error *error);

static bool write_file(const struct scene *scene, const char *name, file_filler *fill,
                       struct error *error)
{
    struct whole_file *file = results_file_create(error, "%s/%s", scene->job->out_dir, name);
    bool done =
        file && fill(scene, whole_file_stream(file), error) && whole_file_commit(file, error);
    whole_file_destroy(&file);
    return done;
}

static bool fill_orbit(const struct scene *scene, FILE *stream, struct error *error)
{
    return truth_write_oem(scene->truth, stream, error);
}

static bool fill_burns(const struct scene *scene, FILE *stream, struct error *error)
{
    (void)error;
    truth_write_burns(scene->truth, stream);
    return true;
}

static bool fill_truth_and_data(const struct scene *scene, FILE *stream, struct error *error)
{
    fputs("time,station,reference,tdoa_ns,clocks_ns\n", stream);
    return scene->options->level == SIMULATE_FRAMES ? scene_write_archives(scene, stream, error)
                                                    : scene_write_averages(scene, stream, error);
}

struct member {
    struct satellite_job own;
    struct scene *scene;
};

/* All that the scenes adapt is the same in each, but for the transponder. */
static bool write_settings(const struct job *job, const struct member members[],
                           struct error *error)
{
    struct network whole = members[0].scene->network;
    if (job->network->satellite_count > 0) {
        whole.satellite = job->network->satellite;
        whole.satellite_count = fleet_size(job->network);
        whole.satellites = array_create(whole.satellite_count, sizeof whole, error);
        if (!whole.satellites)
            return false;
    }
    for (size_t i = 0; i < whole.satellite_count; i++)
        whole.satellites[i] = members[i].scene->network;
    struct whole_file *file = results_file_create(error, "%s/network.ini", job->out_dir);
    if (file)
        fputs(FOLDER_SETTINGS_MARK "\n\n", whole_file_stream(file));
    bool done = file && network_write(&whole, job->out_dir, whole_file_stream(file), error) &&
                whole_file_commit(file, error);
    whole_file_destroy(&file);
    free(whole.satellites);
    return done;
}

static bool write_scene(const struct scene *scene, struct error *error)
{
    const struct simulate_options *options = scene->options;
    double began_s = parallel_clock_s();
    if (!write_file(scene, "truth.oem", fill_orbit, error) ||
        (options->burns.keeping && !write_file(scene, FOLDER_BURNS, fill_burns, error)) ||
        !write_file(scene, "truth.csv", fill_truth_and_data, error))
        return false;
    note(scene->job->notes, NOTE_INFO,
         "simulate: %s of %zu stations for %" PRId64 " seconds from %s to %s, written to %s in "
         "%.2f s",
         options->level == SIMULATE_FRAMES ? "frames" : "averages", scene->network.station_count,
         scene_count_ticks(scene, scene->first, scene->last),
         utc_format(utc_of_tick(scene->first), 0).text,
         utc_format(utc_of_tick(scene->last), 0).text, scene->job->out_dir,
         parallel_clock_s() - began_s);
    return true;
}

bool simulate(const struct job *job, const struct simulate_options *options, struct error *error)
{
    if (job->network->station_count < 2)
        return FAIL_USAGE(error, "%s: a simulation needs two [station NAME] sections or more",
                          job->network->path);
    size_t count = fleet_size(job->network);
    struct member *members = array_create(count, sizeof *members, error);
    bool done = members != NULL;
    for (size_t i = 0; done && i < count; i++) {
        struct member *member = &members[i];
        done = satellite_job_open(&member->own, job, fleet_member(job->network, i), error) &&
               network_require_geometry(member->own.job.network, error) &&
               (member->scene = scene_create(&member->own.job, options, error)) &&
               (options->level == SIMULATE_FRAMES || scene_check_averages(member->scene, error));
    }
    /* The settings go first: they mark the folder as a simulation's, even if this one is killed. */
    done = done && folder_clear(job, options->level, error) && write_settings(job, members, error);
    for (size_t i = 0; members && i < count; i++) {
        done = done && write_scene(members[i].scene, error);
        scene_destroy(&members[i].scene);
        satellite_job_close(&members[i].own);
    }
    free(members);
    return done;
}
