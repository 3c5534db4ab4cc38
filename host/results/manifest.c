#include "host/results/manifest.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "core/file/path.h"
#include "core/file/stamp.h"
#include "core/text/number.h"
#include "core/text/text.h"
#include "host/results/dry_run.h"
#include "host/results/checksum.h"
#include "host/results/day_file.h"

enum { NAME_SIZE = sizeof((struct recipe_difference){0}.name) };

void recipe_release(struct recipe *recipe)
{
    free(recipe->lines.text);
    recipe->lines = (struct lines){0};
}

static void append(struct recipe *recipe, const char *text, size_t size)
{
    recipe->failed =
        recipe->failed || (size > 0 && !lines_append(&recipe->lines, text, size, recipe->error));
}

void recipe_add(struct recipe *recipe, const char *value, const char *name_format, ...)
{
    if (!*value)
        return;
    char name[NAME_SIZE];
    va_list arguments;
    va_start(arguments, name_format);
    vsnprintf(name, sizeof name, name_format, arguments);
    va_end(arguments);
    append(recipe, name, strlen(name));
    append(recipe, "\t", 1);
    append(recipe, value, strlen(value));
    append(recipe, "\n", 1);
}

void recipe_add_stamp(struct recipe *recipe, uint64_t stamp, const char *name)
{
    char text[17];
    snprintf(text, sizeof text, "%016" PRIx64, stamp);
    recipe_add(recipe, text, "%s", name);
}

void recipe_add_all(struct recipe *recipe, const struct recipe *from)
{
    append(recipe, from->lines.text, from->lines.size);
}

static bool is_wanted(const char *name, const char *const wanted[])
{
    for (; *wanted; wanted++) {
        bool barred = **wanted == '-';
        if (strncmp(name, *wanted + barred, strlen(*wanted + barred)) == 0)
            return !barred;
    }
    return false;
}

static void add_written_keys(struct recipe *recipe, char *text, const char *const wanted[])
{
    const char *section = "";
    char *rest = NULL;
    for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
        char *equals = strstr(line, " = ");
        if (!equals) {
            line[strcspn(line, "]")] = '\0';
            section = line + 1;
            continue;
        }
        char name[NAME_SIZE];
        snprintf(name, sizeof name, "%s.%.*s", section, (int)(equals - line), line);
        if (is_wanted(name, wanted) && strcmp(name, "correlator.window") != 0 &&
            strcmp(name, "correlator.offset") != 0)
            recipe_add(recipe, equals + strlen(" = "), "%s", name);
    }
}

void recipe_add_settings(struct recipe *recipe, const struct network *network,
                         const char *const wanted[])
{
    struct network plain = *network;
    plain.station_count = 0;
    plain.correlator.window.given = false;
    plain.orbit.burns = plain.orbit.eop = plain.orbit.gravity = NULL;
    plain.service.secret_key_file = NULL;
    char *text = NULL;
    size_t size;
    FILE *stream = open_memstream(&text, &size);
    bool written =
        stream ? network_write(&plain, ".", stream, recipe->error) : FAIL_MEMORY(recipe->error);
    if (stream && fclose(stream) != 0)
        written = FAIL_MEMORY(recipe->error);
    if (written)
        add_written_keys(recipe, text, wanted);
    recipe->failed |= !written;
    free(text);
}

void recipe_add_number(struct recipe *recipe, double value, const struct station *station,
                       const char *key)
{
    char text[NUMBER_TEXT_SIZE + 1] = "none";
    if (!isnan(value))
        *number_put_exact(text, value) = '\0';
    if (station)
        recipe_add(recipe, text, "station.%s.%s", station->name, key);
    else
        recipe_add(recipe, text, "%s", key);
}

static double in_steps(double value, double step)
{
    return step > 0 ? step * rint(value / step) : value;
}

void recipe_add_dated(struct recipe *recipe, const struct dated *dated, int32_t first, int32_t last,
                      double step, const struct station *station, const char *key)
{
    struct utc start = {first, 0};
    double held = in_steps(dated_at(dated, start), step);
    recipe_add_number(recipe, held, station, key);
    for (size_t i = 1; i < dated->count; i++) {
        const struct dated_step *change = &dated->steps[i];
        double value = in_steps(change->value, step);
        if (utc_compare(change->from, start) <= 0 || change->from.day > last || value == held)
            continue;
        char name[128];
        snprintf(name, sizeof name, "%s at %s", key, utc_format_short(change->from).text);
        recipe_add_number(recipe, value, station, name);
        held = value;
    }
}

void recipe_add_place(struct recipe *recipe, const struct station *station, int32_t first,
                      int32_t last)
{
    recipe_add_dated(recipe, &station->latitude_deg, first, last, 0, station, "latitude_deg");
    recipe_add_dated(recipe, &station->longitude_deg, first, last, 0, station, "longitude_deg");
    recipe_add_dated(recipe, &station->height_m, first, last, 0, station, "height_m");
}

void recipe_add_delays(struct recipe *recipe, const struct network *network, int32_t first,
                       int32_t last)
{
    for (size_t i = 0; i < network->station_count; i++) {
        const struct station *station = &network->stations[i];
        recipe_add_dated(recipe, &station->delay_m, first, last, 0, station, "delay_m");
        if (station->taken_out_m.given)
            recipe_add_dated(recipe, &station->taken_out_m, first, last, 0, station, "taken_out_m");
    }
}

void recipe_add_stations(struct recipe *recipe, const struct network *network)
{
    uint64_t stamp = 0;
    for (size_t i = 0; i < network->station_count; i++)
        stamp = stamp_mix(stamp, text_hash(network->stations[i].name));
    recipe_add_stamp(recipe, stamp, "the list of stations");
}

void recipe_add_day_file(struct recipe *recipe, const struct job *job, char *path, const char *kind,
                         int32_t day, const char *name)
{
    struct checksum checksum = {""};
    recipe->failed = recipe->failed || !path ||
                     !checksum_of_day_file(job, path, kind, day, &checksum, recipe->error);
    recipe_add(recipe, checksum.text, "%s", name);
    free(path);
}

void recipe_add_table(struct recipe *recipe, const struct job *job, const char *folder, int32_t day,
                      const char *name)
{
    if (agenda_holds(job->agenda, folder, day))
        recipe_add(recipe, RECIPE_PENDING, "%s", name);
    else
        recipe_add_day_file(recipe, job, day_table_path(job->out_dir, folder, day, recipe->error),
                            folder, day, name);
}

void recipe_add_file(struct recipe *recipe, const struct job *job, const char *name)
{
    char *path = path_format(recipe->error, "%s/%s", job->out_dir, name);
    if (path)
        recipe_add(recipe,
                   agenda_holds(job->agenda, name, NO_DAY) ? RECIPE_PENDING
                                                           : checksum_of_file(path).text,
                   "%s", name);
    recipe->failed |= !path;
    free(path);
}

static bool stamp_files(const char *folder, uint64_t *stamp, struct error *error)
{
    struct stat status;
    struct path_list list = {0};
    bool done = stat(folder, &status) != 0 || path_list_folder(folder, &list, error);
    for (size_t i = 0; done && i < list.count; i++) {
        char *path = path_format(error, "%s/%s", folder, list.names[i]);
        done = path != NULL;
        if (path && list.names[i][0] != '.' && stat(path, &status) == 0)
            *stamp = stamp_version(stamp_mix(*stamp, text_hash(list.names[i])), &status);
        free(path);
    }
    path_list_release(&list);
    return done;
}

void recipe_add_folder(struct recipe *recipe, const struct job *job, const char *folder)
{
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "%s/", folder);
    if (agenda_holds(job->agenda, folder, NO_DAY)) {
        recipe_add(recipe, RECIPE_PENDING, "%s", name);
        return;
    }
    uint64_t stamp = 0;
    char *path = path_format(recipe->error, "%s/%s", job->out_dir, folder);
    recipe->failed = recipe->failed || !path || !stamp_files(path, &stamp, recipe->error);
    if (stamp)
        recipe_add_stamp(recipe, stamp, name);
    free(path);
}

static size_t line_size(const struct lines *lines, size_t at)
{
    return (size_t)((const char *)memchr(lines->text + at, '\n', lines->size - at) - lines->text) +
           1 - at;
}

static bool has_line(const struct lines *lines, const char *line, size_t size)
{
    for (size_t at = 0; at < lines->size; at += line_size(lines, at))
        if (line_size(lines, at) == size && memcmp(lines->text + at, line, size) == 0)
            return true;
    return false;
}

/* The first line of `ours`, from `at` on, that `theirs` lacks. */
static struct recipe_difference find_lacking(const struct lines *ours, size_t at,
                                             const struct lines *theirs)
{
    static const char pending[] = "\t" RECIPE_PENDING "\n";
    struct recipe_difference difference = {0};
    for (; at < ours->size && !difference.found; at += line_size(ours, at)) {
        const char *line = ours->text + at;
        size_t size = line_size(ours, at);
        const char *tab = memchr(line, '\t', size);
        if (has_line(theirs, line, size))
            continue;
        size_t length = tab ? (size_t)(tab - line) : size - 1;
        difference.found = true;
        difference.pending =
            size - length == strlen(pending) && memcmp(line + length, pending, size - length) == 0;
        snprintf(difference.name, sizeof difference.name, "%.*s", (int)length, line);
    }
    return difference;
}

struct recipe_difference recipe_compare(const struct recipe *before, const struct recipe *now)
{
    const struct lines *a = &before->lines, *b = &now->lines;
    size_t same = 0;
    while (same < a->size && same < b->size && line_size(a, same) == line_size(b, same) &&
           memcmp(a->text + same, b->text + same, line_size(a, same)) == 0)
        same += line_size(a, same);
    struct recipe_difference difference = find_lacking(b, same, a);
    return difference.found ? difference : find_lacking(a, same, b);
}
