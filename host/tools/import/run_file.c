#include "host/tools/import/run_file.h"

#include <iconv.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "core/settings/ini.h"
#include "core/text/text.h"
#include "core/text/typed_number.h"

enum { KEY_SIZE = 32, TIME_PARTS = 6, LEAST_SAMPLES = 16, MOST_ID = 1000000 };

struct entry {
    char *key, *value;
    size_t line;
};

struct parameters {
    const char *path;
    bool inside, found; /* of [Parameters] */
    struct entry *entries;
    size_t count, capacity;
    char *line;
    size_t line_capacity;
};

/* The original writes Windows-1251. A line that an editor has since made UTF-8 stays. */
static bool decode(void *context, char **line, struct error *error)
{
    struct parameters *all = context;
    size_t size = strlen(*line) + 1, room = 3 * size;
    if (text_is_utf8(*line, size - 1))
        return true;
    if (!ARRAY_RESERVE(all->line, all->line_capacity, room, error))
        return false;
    iconv_t converter = iconv_open("UTF-8", "WINDOWS-1251");
    if ((intptr_t)converter == -1)
        return FAIL_SYSTEM(error, "cannot convert Windows-1251");
    char *out = all->line;
    iconv(converter, line, &size, &out, &room);
    iconv_close(converter);
    *line = all->line;
    return size == 0 || FAIL(error, "is not Windows-1251, as a run file is; save it as UTF-8");
}

static bool take_section(void *context, char *heading, size_t line, struct error *error)
{
    (void)line;
    (void)error;
    struct parameters *parameters = context;
    parameters->inside = text_same_letters(ini_unquote(heading), "Parameters");
    parameters->found |= parameters->inside;
    return true;
}

static bool take_entry(void *context, char *key, char *value, size_t line, struct error *error)
{
    struct parameters *all = context;
    if (!all->inside || !*value)
        return true;
    if (!ARRAY_RESERVE(all->entries, all->capacity, all->count + 1, error))
        return false;
    struct entry *entry = &all->entries[all->count++];
    *entry = (struct entry){text_copy(key, error), text_copy(value, error), line};
    return entry->key && entry->value;
}

static bool has(const struct parameters *all, const char *key)
{
    for (size_t i = 0; i < all->count; i++)
        if (strcasecmp(all->entries[i].key, key) == 0)
            return true;
    return false;
}

/* NULL if the key is missing, or has two values. */
static const struct entry *find(const struct parameters *all, const char *key, struct error *error)
{
    const struct entry *found = NULL;
    for (size_t i = 0; i < all->count; i++) {
        const struct entry *entry = &all->entries[i];
        if (strcasecmp(entry->key, key) != 0)
            continue;
        if (found && strcmp(found->value, entry->value) != 0) {
            error_set(error, ERROR_USAGE, "%s, line %zu: %s has another value in line %zu",
                      all->path, entry->line, key, found->line);
            return NULL;
        }
        found = entry;
    }
    if (!found)
        error_set(error, ERROR_USAGE, "%s: [Parameters] gives no %s", all->path, key);
    return found;
}

/* With `whole` false, a fraction is rounded down. */
static bool read_number(const struct parameters *all, const char *key, int least, int most,
                        bool whole, int *value, struct error *error)
{
    const struct entry *entry = find(all, key, error);
    if (!entry)
        return false;
    double number = NAN;
    /* 8,090 and 8.090 can be whole only as thousands, and 2,0 can be only a decimal. */
    for (const char *mark = ".,"; *mark; mark++) {
        if (typed_number_parse(entry->value, *mark, &number) && number >= least && number <= most &&
            (!whole || number == floor(number))) {
            *value = (int)number;
            return true;
        }
    }
    return FAIL_USAGE(error, "%s, line %zu: %s is \"%s\", and must be a %snumber from %d to %d",
                      all->path, entry->line, key, entry->value, whole ? "whole " : "", least,
                      most);
}

static bool read_estimator(const struct parameters *all, struct run_file *run, struct error *error)
{
    int factor = 0;
    if (!read_number(all, "Nsample", LEAST_SAMPLES, LIMIT_FRAME_SAMPLES, true, &run->samples,
                     error) ||
        !read_number(all, "corr_size", 2, run->samples - 2, true, &run->window, error) ||
        !read_number(all, "offset_min", 0, run->samples - run->window, true, &run->offset, error) ||
        !read_number(all, "sr_mul_coef", 1, 2 * LIMIT_INTERPOLATION - 1, false, &factor, error))
        return false;
    for (run->interpolation = 1; 2 * run->interpolation <= factor;)
        run->interpolation *= 2;
    return true;
}

static bool read_stations(const struct parameters *all, struct run_file *run, struct error *error)
{
    int count = 0, only = -1;
    if (!read_number(all, "Nstations", 2, LIMIT_STATIONS, true, &count, error) ||
        (has(all, "specified_st_index") &&
         !read_number(all, "specified_st_index", -1, MOST_ID, true, &only, error)))
        return false;
    for (int i = 0; i < count; i++) {
        struct run_station *station = &run->stations[run->station_count++];
        char id_key[KEY_SIZE], root_key[KEY_SIZE];
        snprintf(id_key, sizeof id_key, "I%d", i);
        snprintf(root_key, sizeof root_key, "root_%d_zip", i);
        if (!read_number(all, id_key, 0, MOST_ID, true, &station->id, error))
            return false;
        const struct entry *root = find(all, root_key, error);
        station->root = root ? text_copy(root->value, error) : NULL;
        if (!station->root)
            return false;
        for (int k = 0; k < i; k++)
            if (run->stations[k].id == station->id)
                return FAIL_USAGE(error, "%s: I%d and I%d are both station %d", all->path, k, i,
                                  station->id);
        run->only = station->id == only ? i : run->only;
    }
    return only < 0 || run->only >= 0 ||
           FAIL_USAGE(error, "%s: specified_st_index is %d, which is none of the %d stations' ids",
                      all->path, only, count);
}

/* `suffix` follows each part's letters. The time of day may be left out. */
static bool read_time(const struct parameters *all, const char *suffix, bool is_end, bool *given,
                      struct utc *time, struct error *error)
{
    static const struct {
        const char *letters;
        int least, most;
    } parts[TIME_PARTS] = {{"Y", 1970, 9999}, {"M", 1, 12},  {"D", 1, 31},
                           {"h", 0, 23},      {"mi", 0, 59}, {"se", 0, 59}};
    char keys[TIME_PARTS][KEY_SIZE];
    for (size_t i = 0; i < TIME_PARTS; i++) {
        snprintf(keys[i], sizeof keys[i], "%s%s", parts[i].letters, suffix);
        *given |= has(all, keys[i]);
    }
    int values[TIME_PARTS] = {0};
    for (size_t i = 0; *given && i < TIME_PARTS; i++) {
        values[i] = is_end ? parts[i].most : parts[i].least;
        if ((i < 3 || has(all, keys[i])) &&
            !read_number(all, keys[i], parts[i].least, parts[i].most, true, &values[i], error))
            return false;
    }
    if (!*given)
        return true;
    time->second = 3600 * values[3] + 60 * values[4] + values[5];
    return utc_day_of_date(values[0], values[1], values[2], &time->day) ||
           FAIL_USAGE(error, "%s: %s, %s and %s give %04d-%02d-%02d, which is no date", all->path,
                      keys[0], keys[1], keys[2], values[0], values[1], values[2]);
}

/* The later start times only share the span among processes. */
static bool read_span(const struct parameters *all, struct run_file *run, struct error *error)
{
    struct utc_span *span = &run->span;
    if (!read_time(all, "0start", false, &run->has_from, &span->from, error) ||
        !read_time(all, "end", true, &run->has_to, &span->to, error))
        return false;
    return utc_compare(span->from, span->to) <= 0 ||
           FAIL_USAGE(error, "%s: the run ends at %s, before it starts at %s", all->path,
                      utc_format(span->to, 0).text, utc_format(span->from, 0).text);
}

bool run_file_read(const char *path, struct run_file *run, const struct notes *notes,
                   struct error *error)
{
    *run = (struct run_file){.only = -1, .span = utc_span_all()};
    struct parameters all = {.path = path};
    bool done =
        ini_read(path, &(struct ini_handler){take_section, take_entry, &all, decode}, notes,
                 error) &&
        (all.found || FAIL(error, "%s has no [Parameters] section, so it is no run file", path)) &&
        read_estimator(&all, run, error) && read_stations(&all, run, error) &&
        read_span(&all, run, error);
    for (size_t i = 0; i < all.count; i++) {
        free(all.entries[i].key);
        free(all.entries[i].value);
    }
    free(all.entries);
    free(all.line);
    if (!done)
        error->kind = ERROR_USAGE;
    return done;
}

void run_file_release(struct run_file *run)
{
    for (size_t i = 0; i < run->station_count; i++)
        free(run->stations[i].root);
}
