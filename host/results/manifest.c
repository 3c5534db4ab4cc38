#include "host/results/manifest.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "core/file/path.h"
#include "core/file/stamp.h"
#include "core/text/number.h"
#include "core/text/text.h"
#include "host/results/checksum.h"
#include "host/results/day_file.h"
#include "host/results/dry_run.h"

enum { NAME_SIZE = sizeof((struct manifest_difference){0}.name) };

void manifest_release(struct manifest *manifest)
{
    free(manifest->lines.text);
    manifest->lines = (struct lines){0};
}

static void append(struct manifest *manifest, const char *text, size_t size)
{
    manifest->failed = manifest->failed ||
                       (size > 0 && !lines_append(&manifest->lines, text, size, manifest->error));
}

void manifest_add(struct manifest *manifest, const char *value, const char *name_format, ...)
{
    if (!*value)
        return;
    char name[NAME_SIZE];
    va_list arguments;
    va_start(arguments, name_format);
    vsnprintf(name, sizeof name, name_format, arguments);
    va_end(arguments);
    append(manifest, name, strlen(name));
    append(manifest, "\t", 1);
    append(manifest, value, strlen(value));
    append(manifest, "\n", 1);
}

void manifest_add_stamp(struct manifest *manifest, uint64_t stamp, const char *name)
{
    char text[17];
    snprintf(text, sizeof text, "%016" PRIx64, stamp);
    manifest_add(manifest, text, "%s", name);
}

void manifest_add_all(struct manifest *manifest, const struct manifest *from)
{
    append(manifest, from->lines.text, from->lines.size);
}

void manifest_add_digest(struct manifest *manifest, struct manifest *part, const char *what,
                         const char *whose)
{
    append(part, "", 1);
    char text[17] = MANIFEST_PENDING;
    if (!part->failed && !strstr(part->lines.text, "\t" MANIFEST_PENDING "\n"))
        snprintf(text, sizeof text, "%016" PRIx64, text_hash(part->lines.text));
    manifest->failed |= part->failed;
    manifest_add(manifest, text, "%s %s", what, whose);
    manifest_release(part);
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

static void add_written_keys(struct manifest *manifest, char *text, const char *const wanted[])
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
            manifest_add(manifest, equals + strlen(" = "), "%s", name);
    }
}

void manifest_add_settings(struct manifest *manifest, const struct network *network,
                           const char *const wanted[])
{
    struct network plain = *network;
    plain.station_count = 0;
    plain.correlator.window.given = false;
    plain.orbit.burns = plain.orbit.eop = plain.orbit.gravity = NULL;
    plain.service.secret_key_file = plain.satellite.prior = plain.satellite.known_orbit = NULL;
    char *text = NULL;
    size_t size;
    FILE *stream = open_memstream(&text, &size);
    bool written =
        stream ? network_write(&plain, ".", stream, manifest->error) : FAIL_MEMORY(manifest->error);
    if (stream && fclose(stream) != 0)
        written = FAIL_MEMORY(manifest->error);
    if (written)
        add_written_keys(manifest, text, wanted);
    manifest->failed |= !written;
    free(text);
}

void manifest_add_number(struct manifest *manifest, double value, const struct station *station,
                         const char *key)
{
    char text[NUMBER_TEXT_SIZE + 1] = "none";
    if (!isnan(value))
        *number_put_exact(text, value) = '\0';
    if (station)
        manifest_add(manifest, text, "station.%s.%s", station->name, key);
    else
        manifest_add(manifest, text, "%s", key);
}

static double in_steps(double value, double step)
{
    return step > 0 ? step * rint(value / step) : value;
}

void manifest_add_dated(struct manifest *manifest, const struct dated *dated, int32_t first,
                        int32_t last, double step, const struct station *station, const char *key)
{
    struct utc start = {first, 0};
    double held = in_steps(dated_at(dated, start), step);
    manifest_add_number(manifest, held, station, key);
    for (size_t i = 1; i < dated->count; i++) {
        const struct dated_step *change = &dated->steps[i];
        double value = in_steps(change->value, step);
        if (utc_compare(change->from, start) <= 0 || change->from.day > last || value == held)
            continue;
        char name[128];
        snprintf(name, sizeof name, "%s at %s", key, utc_format_short(change->from).text);
        manifest_add_number(manifest, value, station, name);
        held = value;
    }
}

void manifest_add_place(struct manifest *manifest, const struct station *station, int32_t first,
                        int32_t last)
{
    manifest_add_dated(manifest, &station->latitude_deg, first, last, 0, station, "latitude_deg");
    manifest_add_dated(manifest, &station->longitude_deg, first, last, 0, station, "longitude_deg");
    manifest_add_dated(manifest, &station->height_m, first, last, 0, station, "height_m");
}

void manifest_add_delays(struct manifest *manifest, const struct network *network, int32_t first,
                         int32_t last)
{
    for (size_t i = 0; i < network->station_count; i++) {
        const struct station *station = &network->stations[i];
        manifest_add_dated(manifest, &station->delay_m, first, last, 0, station, "delay_m");
        if (station->taken_out_m.given)
            manifest_add_dated(manifest, &station->taken_out_m, first, last, 0, station,
                               "taken_out_m");
    }
}

void manifest_add_stations(struct manifest *manifest, const struct network *network)
{
    uint64_t stamp = 0;
    for (size_t i = 0; i < network->station_count; i++)
        stamp = stamp_mix(stamp, text_hash(network->stations[i].name));
    manifest_add_stamp(manifest, stamp, "the list of stations");
}

void manifest_add_day_file(struct manifest *manifest, const struct job *job, char *path,
                           const char *kind, int32_t day, const char *name)
{
    struct checksum checksum = {""};
    manifest->failed = manifest->failed || !path ||
                       !checksum_of_day_file(job, path, kind, day, &checksum, manifest->error);
    manifest_add(manifest, checksum.text, "%s", name);
    free(path);
}

void manifest_add_table(struct manifest *manifest, const struct job *job, const char *folder,
                        int32_t day, const char *name)
{
    if (dry_run_holds(job->dry_run, folder, day))
        manifest_add(manifest, MANIFEST_PENDING, "%s", name);
    else
        manifest_add_day_file(manifest, job,
                              day_file_path(job->out_dir, folder, day, manifest->error), folder,
                              day, name);
}

void manifest_add_file(struct manifest *manifest, const struct job *job, const char *name)
{
    struct path_text path = path_print("%s/%s", job->out_dir, name);
    manifest_add(manifest,
                 dry_run_holds(job->dry_run, name, NO_DAY) ? MANIFEST_PENDING
                                                           : checksum_of_file(path.text).text,
                 "%s", name);
}

static bool stamp_files(const char *folder, uint64_t *stamp, struct error *error)
{
    struct stat status;
    struct path_list list = {0};
    bool done = stat(folder, &status) != 0 || path_list_folder(folder, &list, error);
    for (size_t i = 0; done && i < list.count; i++) {
        struct path_text path = path_print("%s/%s", folder, list.names[i]);
        if (list.names[i][0] != '.' && stat(path.text, &status) == 0)
            *stamp = stamp_version(stamp_mix(*stamp, text_hash(list.names[i])), &status);
    }
    path_list_release(&list);
    return done;
}

void manifest_add_folder(struct manifest *manifest, const struct job *job, const char *folder)
{
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "%s/", folder);
    if (dry_run_holds(job->dry_run, folder, NO_DAY)) {
        manifest_add(manifest, MANIFEST_PENDING, "%s", name);
        return;
    }
    uint64_t stamp = 0;
    manifest->failed =
        manifest->failed ||
        !stamp_files(path_print("%s/%s", job->out_dir, folder).text, &stamp, manifest->error);
    if (stamp)
        manifest_add_stamp(manifest, stamp, name);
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
static struct manifest_difference find_lacking(const struct lines *ours, size_t at,
                                               const struct lines *theirs)
{
    static const char pending[] = "\t" MANIFEST_PENDING "\n";
    struct manifest_difference difference = {0};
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

struct manifest_difference manifest_compare(const struct manifest *before,
                                            const struct manifest *now)
{
    const struct lines *a = &before->lines, *b = &now->lines;
    size_t same = 0;
    while (same < a->size && same < b->size && line_size(a, same) == line_size(b, same) &&
           memcmp(a->text + same, b->text + same, line_size(a, same)) == 0)
        same += line_size(a, same);
    struct manifest_difference difference = find_lacking(b, same, a);
    if (difference.found)
        return difference;
    difference = find_lacking(a, same, b);
    difference.is_gone = difference.found;
    return difference;
}
