#include "host/simulate/folder.h"

#include <errno.h>
#include <fts.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/file/path.h"
#include "core/settings/fleet.h"
#include "core/text/text_reader.h"
#include "host/results/day_table.h"
#include "host/results/satellite_job.h"
#include "host/simulate/scene.h"

static bool refuse(const char *path, struct error *error)
{
    return FAIL_USAGE(error,
                      "%s was not written by simulate, and is in the way; choose another folder "
                      "with -o",
                      path);
}

/* Sets `*earlier` if the folder holds a simulation's settings. */
static bool check_settings(const char *path, const char *input, bool *earlier, struct error *error)
{
    struct stat there;
    struct stat source;
    if (stat(path, &there) != 0)
        return true;
    if (stat(input, &source) == 0 && source.st_dev == there.st_dev && source.st_ino == there.st_ino)
        return FAIL_USAGE(error,
                          "%s is the settings file being read, and would be overwritten; choose "
                          "another folder with -o",
                          path);
    struct text_reader *reader = text_reader_open(path, error);
    if (!reader)
        return false;
    struct text_line line;
    *earlier = text_reader_next(reader, &line, error) == READ_OK &&
               strcmp(line.text, FOLDER_SETTINGS_MARK) == 0;
    text_reader_close(&reader);
    return *earlier || refuse(path, error);
}

static bool check_absent(const char *folder, const char *name, struct error *error)
{
    struct path_text path = path_print("%s/%s", folder, name);
    return access(path.text, F_OK) != 0 || refuse(path.text, error);
}

/* Checks that the tree holds simulated zips alone, and with `erase` removes it. */
static bool sweep_archive(char *root, bool erase, struct error *error)
{
    if (access(root, F_OK) != 0)
        return true;
    FTS *walk = fts_open((char *[]){root, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, NULL);
    if (!walk)
        return FAIL_SYSTEM(error, "cannot read %s", root);
    bool done = true;
    for (const FTSENT *entry = fts_read(walk); done && entry; entry = fts_read(walk)) {
        if (entry->fts_info == FTS_D)
            continue;
        bool ours = entry->fts_info == FTS_DP ||
                    (entry->fts_info == FTS_F && strstr(entry->fts_name, SCENE_ZIP_MARK));
        if (!ours)
            done = refuse(entry->fts_path, error);
        else if (erase && remove(entry->fts_path) != 0)
            done = FAIL_SYSTEM(error, "cannot remove %s", entry->fts_path);
    }
    fts_close(walk);
    return done;
}

static bool remove_averages(const char *folder, struct error *error)
{
    struct day_set days = {0};
    bool done = day_file_list(folder, AVERAGES_FOLDER, utc_span_all(), &days, error);
    for (size_t i = 0; done && i < days.count; i++)
        done = day_table_clear(folder, AVERAGES_FOLDER, days.days[i], utc_span_of_day(days.days[i]),
                               AVERAGES_HEADER, COMPRESS_NONE, error);
    day_set_release(&days);
    return done;
}

/* The truth, and at that level the averages: each satellite has its own. */
static bool check_own(const char *folder, bool averages, struct error *error)
{
    return check_absent(folder, "truth.csv", error) && check_absent(folder, "truth.oem", error) &&
           check_absent(folder, FOLDER_BURNS, error) &&
           (!averages || check_absent(folder, AVERAGES_FOLDER, error));
}

static bool clear_own(const char *folder, bool averages, struct error *error)
{
    struct path_text burns = path_print("%s/" FOLDER_BURNS, folder);
    bool done = !averages || remove_averages(folder, error);
    if (done && remove(burns.text) != 0 && errno != ENOENT && errno != ENOTDIR)
        done = FAIL_SYSTEM(error, "cannot remove %s", burns.text);
    return done;
}

static bool for_each(const struct job *job, bool (*act)(const char *, bool, struct error *),
                     enum simulate_level level, struct error *error)
{
    bool done = true;
    for (size_t i = 0; done && i < fleet_size(job->network); i++) {
        char *folder = satellite_folder(job->out_dir, fleet_member(job->network, i), error);
        done = folder && act(folder, level == SIMULATE_AVERAGES, error);
        free(folder);
    }
    return done;
}

bool folder_clear(const struct job *job, enum simulate_level level, struct error *error)
{
    struct path_text archive = path_print("%s/" SCENE_ARCHIVE_FOLDER, job->out_dir);
    bool earlier = false;
    return check_settings(path_print("%s/network.ini", job->out_dir).text, job->network->path,
                          &earlier, error) &&
           (earlier || for_each(job, check_own, level, error)) &&
           sweep_archive(archive.text, false, error) && sweep_archive(archive.text, true, error) &&
           for_each(job, clear_own, level, error);
}
