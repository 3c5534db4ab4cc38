#include "host/tools/import/import.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "core/text/text.h"
#include "host/tools/import/draft.h"

enum { LONGEST_NAME = 64 };

static size_t count_sites(const struct draft *draft, const struct published_site *site)
{
    size_t count = 0;
    for (size_t i = 0; i < draft->run.station_count; i++)
        count += draft->stations[i].site == site;
    return count;
}

/* A path says more than an id, as Odesa has none. A town that is in several paths says nothing. */
static void identify_sites(struct draft *draft)
{
    struct draft_station *stations = draft->stations;
    size_t count = draft->run.station_count;
    for (size_t i = 0; i < count; i++)
        stations[i].site = published_site_in(draft->run.stations[i].root);
    for (size_t i = 0; i < count; i++)
        stations[i].by_name = stations[i].site && count_sites(draft, stations[i].site) == 1;
    for (size_t i = 0; i < count; i++)
        stations[i].site = stations[i].by_name ? stations[i].site : NULL;
    for (size_t i = 0; i < count; i++) {
        for (const struct published_site *site = published_sites;
             site < published_sites + PUBLISHED_SITES; site++) {
            if (!stations[i].site && site->id == draft->run.stations[i].id &&
                count_sites(draft, site) == 0)
                stations[i].site = site;
        }
    }
}

/* An unpublished station is called after its folder, if that tells it from the others. */
static char *name_station(const struct draft *draft, size_t index, struct error *error)
{
    const struct draft_station *station = &draft->stations[index];
    if (station->site)
        return text_copy(station->site->name, error);
    const char *folder = name_base(station->archive, strlen(station->archive));
    char printable[LONGEST_NAME * TEXT_ESCAPE_SIZE];
    size_t length = strlen(folder);
    bool fit = length > 0 && length <= LONGEST_NAME && !published_site_in(folder) &&
               strncmp(folder, "site-", strlen("site-")) != 0 &&
               !text_same_letters(folder, "all") &&
               (size_t)(text_put_printable(printable, folder) - printable) == length;
    for (size_t i = 0; i < draft->run.station_count; i++) {
        const char *other = draft->stations[i].archive;
        fit &= i == index || !text_same_letters(folder, name_base(other, strlen(other)));
    }
    return fit ? text_copy(folder, error)
               : path_format(error, "site-%d", draft->run.stations[index].id);
}

/* Paths are relative to `folder`, or absolute if that is NULL. */
static bool find_archives(struct draft *draft, const char *root, const char *folder,
                          struct error *error)
{
    for (size_t i = 0; i < draft->run.station_count; i++) {
        struct draft_station *station = &draft->stations[i];
        const char *given = draft->run.stations[i].root;
        char *path = folders_map(given, station->site, root, &station->found, error);
        if (path && folders_add_transponders(path, draft->run.span, &draft->transponders, error))
            station->archive = folder ? path_relative(path, folder, error) : text_copy(path, error);
        free(path);
        if (!station->archive)
            return false;
        for (size_t k = 0; station->found && k < i; k++)
            if (strcmp(draft->stations[k].archive, station->archive) == 0)
                return FAIL_USAGE(error,
                                  "%s and %s both lead to %s; give as --root a folder that has "
                                  "each station's archive apart",
                                  draft->run.stations[k].root, given, station->archive);
    }
    for (size_t i = 0; i < draft->run.station_count; i++) {
        draft->stations[i].name = name_station(draft, i, error);
        if (!draft->stations[i].name)
            return false;
    }
    return true;
}

static bool choose_transponder(struct draft *draft, const char *wanted, struct error *error)
{
    const struct transponders *list = &draft->transponders;
    const struct transponder *best = NULL;
    char tags[MOST_TRANSPONDERS * (TAG_SIZE + 2)] = "", *end = tags;
    for (const struct transponder *one = list->all; one < list->all + list->count; one++) {
        end = stpcpy(stpcpy(end, end > tags ? ", " : ""), one->tag);
        if (name_suits_transponder(one->tag, wanted) &&
            (!best || one->days_in_span > best->days_in_span ||
             (one->days_in_span == best->days_in_span && one->days > best->days)))
            best = one;
    }
    draft->transponder = best ? best->tag : wanted;
    return best || list->count == 0 ||
           FAIL_USAGE(error, "--transponder %s: the archives hold only %s", wanted, tags);
}

static char *resolve_root(const struct import_options *options, struct error *error)
{
    char *given =
        options->root ? text_copy(options->root, error) : path_folder_of(options->run_file, error);
    char *root = given ? realpath(given, NULL) : NULL;
    if (given && (!root || !path_is_folder(root))) {
        error_set(error, ERROR_USAGE, "--root %s: there is no such folder", given);
        free(root);
        root = NULL;
    }
    free(given);
    return root;
}

static char *resolve_target(const struct import_options *options, struct error *error)
{
    const char *target = options->target;
    struct stat there, source;
    size_t length = strlen(target);
    bool slash = length > 0 && target[length - 1] == '/';
    bool folder = slash || path_is_folder(target);
    char *path = path_format(error, "%s%s", target,
                             slash    ? "network.ini"
                             : folder ? "/network.ini"
                                      : "");
    if (!path || lstat(path, &there) != 0)
        return path;
    if (stat(path, &there) == 0 && stat(options->run_file, &source) == 0 &&
        source.st_dev == there.st_dev && source.st_ino == there.st_ino)
        error_set(error, ERROR_USAGE, "%s is the run file itself; give -o another name", path);
    else if (!options->replace)
        error_set(error, ERROR_USAGE, "%s exists; give -o another name, or --force to replace it",
                  path);
    else
        return path;
    free(path);
    return NULL;
}

static bool write_target(const struct draft *draft, const char *path, const struct notes *notes,
                         struct error *error)
{
    struct whole_file *file = whole_file_create(path, error);
    bool done = file && draft_write(draft, whole_file_stream(file), notes, error) &&
                whole_file_commit(file, error);
    whole_file_destroy(&file);
    if (done)
        note(notes, NOTE_INFO, "wrote %s; geotdoa check holds it against the archives", path);
    return done;
}

static bool import_into(struct draft *draft, const struct import_options *options, FILE *out,
                        const struct notes *notes, struct error *error)
{
    char *root = resolve_root(options, error);
    char *target = root && options->target ? resolve_target(options, error) : NULL;
    char *folder = target ? path_folder_of(target, error) : NULL;
    identify_sites(draft);
    bool done = root && (!options->target || folder) && find_archives(draft, root, folder, error) &&
                choose_transponder(draft, options->transponder, error) &&
                (target ? write_target(draft, target, notes, error)
                        : draft_write(draft, out, notes, error));
    free(folder);
    free(target);
    free(root);
    return done;
}

bool import_run_file(const struct import_options *options, FILE *out, const struct notes *notes,
                     struct error *error)
{
    struct draft *draft = array_create(1, sizeof *draft, error);
    if (!draft)
        return false;
    bool done = run_file_read(options->run_file, &draft->run, notes, error) &&
                import_into(draft, options, out, notes, error);
    for (size_t i = 0; i < draft->run.station_count; i++) {
        free(draft->stations[i].name);
        free(draft->stations[i].archive);
    }
    run_file_release(&draft->run);
    free(draft);
    return done;
}
