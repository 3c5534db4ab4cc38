#include "host/results/folder.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "core/file/path.h"
#include "core/text/number.h"
#include "core/text/text.h"
#include "core/text/text_reader.h"
#include "host/results/day_file.h"
#include "host/results/tables.h"

/* A year's prediction opens with a comment a day. */
enum { HEAD_LINES = 500 };

const char *const results_folders[] = {TDOA_FOLDER,      SKIPPED_FOLDER,     AVERAGES_FOLDER,
                                       POSITIONS_FOLDER, ORBITS_FOLDER,      RESIDUALS_FOLDER,
                                       BIASES_FOLDER,    SEPARATIONS_FOLDER, NULL};

void results_sweep(const char *out_dir)
{
    whole_file_sweep(out_dir);
    whole_file_sweep(path_print("%s/state", out_dir).text);
    for (const char *const *folder = results_folders; *folder; folder++)
        whole_file_sweep(path_print("%s/%s", out_dir, *folder).text);
}

struct file_lock *results_lock(const char *out_dir, const char *result, int32_t day,
                               struct error *error)
{
    int64_t byte = (int64_t)(text_hash(result) % (1U << 30) << 32 | (uint32_t)day);
    return file_lock_take(path_print("%s/state/lock", out_dir).text, byte, error);
}

struct whole_file *results_file_create(struct error *error, const char *format, ...)
{
    char *path;
    va_list arguments;
    va_start(arguments, format);
    bool named = vasprintf(&path, format, arguments) >= 0 || FAIL_MEMORY(error);
    va_end(arguments);
    struct whole_file *file = named ? whole_file_create(path, error) : NULL;
    free(named ? path : NULL);
    return file;
}

bool results_file_finish(struct whole_file *file, struct error *error)
{
    bool done = file && whole_file_commit(file, error);
    whole_file_destroy(&file);
    return done;
}

bool results_file_remove(struct error *error, const char *format, ...)
{
    char *path;
    va_list arguments;
    va_start(arguments, format);
    bool named = vasprintf(&path, format, arguments) >= 0 || FAIL_MEMORY(error);
    va_end(arguments);
    bool done = named && path_remove(path, error);
    free(named ? path : NULL);
    return done;
}

static struct path_text mark_path(const char *out_dir, const char *folder, int32_t day,
                                  const char *mark)
{
    return path_print("%s/state/%s-%s.%s", out_dir, folder, utc_format_day(day).text, mark);
}

/* A NULL `text` removes the mark. */
static bool set_mark(const char *path, const char *text, struct error *error)
{
    if (!text)
        return path_remove(path, error);
    struct whole_file *file = whole_file_create(path, error);
    if (file)
        fputs(text, whole_file_stream(file));
    bool done = file && whole_file_commit_if_new(file, error);
    whole_file_destroy(&file);
    return done;
}

bool results_is_emptied(const char *out_dir, const char *folder, int32_t day)
{
    return !path_is_missing(mark_path(out_dir, folder, day, "emptied").text) &&
           results_remade_until(out_dir, folder, day) < 0;
}

bool results_set_emptied(const char *out_dir, const char *folder, int32_t day, bool emptied,
                         struct error *error)
{
    return set_mark(mark_path(out_dir, folder, day, "emptied").text, emptied ? "" : NULL, error);
}

bool results_is_deleted(const char *out_dir, const char *folder, int32_t day)
{
    return !day_file_any(out_dir, folder, utc_span_of_day(day)) &&
           !results_is_emptied(out_dir, folder, day);
}

int32_t results_remade_until(const char *out_dir, const char *folder, int32_t day)
{
    struct path_text path = mark_path(out_dir, folder, day, "remade");
    double until = path_is_missing(path.text) ? -1 : UTC_DAY_S, read;
    if (until > 0 && number_parse(results_read_keyword(path.text, "until").text, &read))
        until = fmin(fmax(read, 0), UTC_DAY_S);
    return (int32_t)until;
}

bool results_set_remade(const char *out_dir, const char *folder, int32_t day, int32_t until,
                        struct error *error)
{
    char text[64];
    snprintf(text, sizeof text, "; geotdoa remade, format 1\nuntil = %d\n", (int)until);
    return set_mark(mark_path(out_dir, folder, day, "remade").text, until < 0 ? NULL : text, error);
}

struct results_value results_read_keyword(const char *path, const char *keyword)
{
    struct results_value value = {""};
    struct error unread;
    struct text_reader *reader = text_reader_open(path, &unread);
    struct text_line line;
    while (reader && !*value.text && text_reader_next(reader, &line, &unread) == READ_OK &&
           line.number <= HEAD_LINES) {
        char *equals = strchr(line.text, '=');
        if (!equals)
            continue;
        *equals = '\0';
        if (strcmp(text_trim(line.text), keyword) == 0)
            snprintf(value.text, sizeof value.text, "%s", text_trim(equals + 1));
    }
    text_reader_close(&reader);
    return value;
}

struct identity {
    struct results_value name, norad;
};

/* A folder from before the record was kept names its satellite in its orbits alone. Their
 * OBJECT_ID is the NORAD number, unless the settings had an object_id. */
static struct identity read_identity(const char *out_dir, const char *record)
{
    if (!path_is_missing(record))
        return (struct identity){results_read_keyword(record, "name"),
                                 results_read_keyword(record, "norad")};
    struct path_text path = path_print("%s/" ORBITS_FOLDER "/latest.oem", out_dir);
    struct identity found = {results_read_keyword(path.text, "OBJECT_NAME"),
                             results_read_keyword(path.text, "OBJECT_ID")};
    if (found.norad.text[strspn(found.norad.text, "0123456789")])
        *found.norad.text = '\0';
    if (strcmp(found.name.text, "UNKNOWN") == 0)
        *found.name.text = '\0';
    return found;
}

static bool holds_results(const char *out_dir)
{
    return day_file_any(out_dir, TDOA_FOLDER, utc_span_all()) ||
           day_file_any(out_dir, AVERAGES_FOLDER, utc_span_all()) ||
           day_file_any(out_dir, "state/orbits", utc_span_all());
}

static bool write_identity(const char *path, const struct identity *identity, struct error *error)
{
    struct whole_file *file = whole_file_create(path, error);
    if (file)
        fprintf(whole_file_stream(file), "; geotdoa satellite, format 1\nname = %s\nnorad = %s\n",
                identity->name.text, identity->norad.text);
    bool done = file && whole_file_commit_if_new(file, error);
    whole_file_destroy(&file);
    return done;
}

bool results_claim(const struct job *job, struct error *error)
{
    const struct satellite_settings *satellite = &job->network->satellite;
    if ((!satellite->name && !satellite->norad) || !path_is_folder(job->out_dir))
        return true;
    struct path_text record = path_print("%s/state/satellite.txt", job->out_dir);
    struct identity held = holds_results(job->out_dir) ? read_identity(job->out_dir, record.text)
                                                       : (struct identity){0};
    struct identity ours = held;
    if (satellite->name) {
        struct results_value name;
        snprintf(name.text, sizeof name.text, "%s", satellite->name);
        snprintf(ours.name.text, sizeof ours.name.text, "%s", text_trim(name.text));
    }
    if (satellite->norad)
        snprintf(ours.norad.text, sizeof ours.norad.text, "%d", satellite->norad);
    /* Satellites are renamed, and keep their numbers. */
    bool by_number = satellite->norad && *held.norad.text;
    const char *before = by_number ? held.norad.text : held.name.text;
    const char *now = by_number ? ours.norad.text : ours.name.text;
    bool done =
        !*before || text_same_letters(before, now) ||
        FAIL_USAGE(error,
                   "%s holds results of the satellite %s, and %s is for %s: give it another "
                   "folder. If it is the same satellite, put \"%s = %s\" in %s",
                   job->out_dir, before, job->network->path, now, by_number ? "norad" : "name", now,
                   record.text);
    return done && (job->dry_run || write_identity(record.text, &ours, error));
}
