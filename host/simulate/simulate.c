#include "host/simulate/simulate.h"

#include <inttypes.h>

#include "core/base/parallel.h"
#include "host/results/folder.h"
#include "host/simulate/folder.h"
#include "host/simulate/scene.h"

struct simulate_options simulate_defaults(void)
{
    return (struct simulate_options){.seed = 1,
                                     .on_s = 1,
                                     .period_s = 1,
                                     .jitter_ns = 6,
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

static bool fill_settings(const struct scene *scene, FILE *stream, struct error *error)
{
    fputs(FOLDER_SETTINGS_MARK "\n\n", stream);
    return network_write(&scene->network, scene->job->out_dir, stream, error);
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

bool simulate(const struct job *job, const struct simulate_options *options, struct error *error)
{
    const struct network *network = job->network;
    if (network->station_count < 2)
        return FAIL_USAGE(error, "%s: a simulation needs two [station NAME] sections or more",
                          network->path);
    if (!network_require_geometry(network, error))
        return false;
    double began_s = parallel_clock_s();
    struct scene *scene = scene_create(job, options, error);
    /* The settings go first: they mark the folder as a simulation's, even if this one is killed. */
    bool done = scene &&
                (options->level == SIMULATE_FRAMES || scene_check_averages(scene, error)) &&
                folder_clear(job, options->level, error) &&
                write_file(scene, "network.ini", fill_settings, error) &&
                write_file(scene, "truth.oem", fill_orbit, error) &&
                (!options->burns.keeping || write_file(scene, FOLDER_BURNS, fill_burns, error)) &&
                write_file(scene, "truth.csv", fill_truth_and_data, error);
    if (done)
        note(job->notes, NOTE_INFO,
             "simulate: %s of %zu stations for %" PRId64 " seconds from %s to %s, written to %s in "
             "%.2f s",
             options->level == SIMULATE_FRAMES ? "frames" : "averages", network->station_count,
             scene_count_ticks(scene, scene->first, scene->last),
             utc_format(utc_of_tick(scene->first), 0).text,
             utc_format(utc_of_tick(scene->last), 0).text, job->out_dir,
             parallel_clock_s() - began_s);
    scene_destroy(&scene);
    return done;
}
