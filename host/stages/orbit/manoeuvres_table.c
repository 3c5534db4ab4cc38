#include "host/stages/orbit/manoeuvres_table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "core/table/table_reader.h"
#include "host/results/day_table.h"
#include "host/stages/orbit/cells.h"
#include "host/stages/orbit/known_burns.h"

#define RECORD_FORMAT "1"

enum {
    SOURCE = BURN_COLUMNS,
    STATUS,
    TABLE_COLUMNS,
    FORMAT = TABLE_COLUMNS,
    RECORD_COLUMNS,
    LINE_SIZE = 512
};

static const char *const columns[RECORD_COLUMNS] = {BURN_COLUMN_NAMES, "source", "status",
                                                    "format"};

/* Two arcs place one burn within this, and this many sigmas, of each other. */
static const double same_s = 120, same_sigmas = 4;

void manoeuvre_record_write_burns(FILE *stream, const struct earth *earth,
                                  const struct recorded_burns *burns)
{
    size_t diagonal = orbit_parameter_count(burns->orbit) + 1;
    cells_write_names(stream, columns, RECORD_COLUMNS);
    fputc('\n', stream);
    for (size_t i = 0; i < burns->count; i++) {
        const struct burn *burn = &burns->orbit->burns[i];
        const double *variances = burns->covariance + orbit_burn_parameters(i) * diagonal;
        fputs(utc_format(earth_utc(earth, burn->time), 0).text, stream);
        for (size_t k = 0; k < 3; k++)
            cells_write_number(stream, burn->dv_m_s[k], 6);
        for (size_t k = 0; k < 3; k++)
            cells_write_number(stream, sqrt(variances[(BURN_DV + k) * diagonal]), 6);
        cells_write_number(stream, sqrt(variances[BURN_TIME * diagonal]), 1);
        cells_write_number(stream, burn->duration_s, 0);
        fprintf(stream, ",%s,%s," RECORD_FORMAT "\n",
                burns->found && burns->found[i] ? "found" : "known", burns->poor ? "poor" : "good");
    }
}

void manoeuvre_record_write(FILE *stream, const struct earth *earth, const struct tdoa_fit *fit)
{
    manoeuvre_record_write_burns(stream, earth,
                                 &(struct recorded_burns){&fit->orbit, fit->orbit.burn_count,
                                                          fit->whole_covariance, fit->found,
                                                          fit->doubt[0] != '\0'});
}

/* A burn as one day's fit saw it. */
struct sighting {
    int32_t day;
    struct utc time;
    double sigma_time_s;
    char line[LINE_SIZE];
};

struct merger {
    int32_t *days; /* that have a record, rising */
    size_t day_count;
    struct sighting *all;
    size_t count, capacity;
};

static bool read_sighting(struct table_reader *reader, struct sighting *sighting,
                          struct error *error)
{
    size_t length = 0;
    for (size_t i = 0; i < TABLE_COLUMNS && length < LINE_SIZE; i++)
        length += (size_t)snprintf(sighting->line + length, LINE_SIZE - length, "%s%c",
                                   table_text(reader, i), i + 1 < TABLE_COLUMNS ? ',' : '\n');
    if (length < LINE_SIZE && strcmp(table_text(reader, FORMAT), RECORD_FORMAT) == 0)
        return table_time(reader, BURN_COLUMN_TIME, &sighting->time, error) &&
               table_number(reader, BURN_COLUMN_SIGMA_TIME, &sighting->sigma_time_s, error);
    table_blame(reader, error,
                "the row is not of format " RECORD_FORMAT ", which this version reads");
    return false;
}

static bool read_record(struct merger *merger, const char *out_dir, int32_t day,
                        struct error *error)
{
    char *path = day_table_path(out_dir, MANOEUVRE_RECORDS_FOLDER, day, error);
    struct table_reader *reader =
        path ? table_reader_open(path, columns, RECORD_COLUMNS, RECORD_COLUMNS, error) : NULL;
    bool ok = reader != NULL;
    size_t count = merger->count;
    for (enum read_result result; ok && (result = table_reader_next(reader, error)) != READ_END;) {
        struct sighting sighting = {.day = day};
        ok = result == READ_OK && read_sighting(reader, &sighting, error) &&
             ARRAY_RESERVE(merger->all, merger->capacity, count + 1, error);
        /* What a poor fit found may be a fault that it could not name. */
        if (ok && (strcmp(table_text(reader, SOURCE), "found") != 0 ||
                   strcmp(table_text(reader, STATUS), "poor") != 0))
            merger->all[count++] = sighting;
    }
    merger->count = ok ? count : merger->count;
    table_reader_close(&reader);
    free(path);
    return ok;
}

static int compare_sightings(const void *a, const void *b)
{
    const struct sighting *first = a, *second = b;
    int order = utc_compare(first->time, second->time);
    order = order ? order : utc_compare_days(&first->day, &second->day);
    return order ? order : strcmp(first->line, second->line);
}

/* How far the burn lies outside the day whose fit saw it. */
static double outside_s(const struct sighting *sighting)
{
    double since_s = utc_difference_s(sighting->time, (struct utc){sighting->day, 0});
    return fmax(0, fmax(-since_s, since_s - UTC_DAY_S));
}

static double apart_s(const struct sighting *a, const struct sighting *b)
{
    return fabs(utc_difference_s(a->time, b->time));
}

/* A burn's own day speaks for it, except so near midnight that the day is in doubt. */
static bool has_say(const struct merger *merger, const struct sighting *sighting)
{
    return outside_s(sighting) <= same_s + same_sigmas * sighting->sigma_time_s ||
           !bsearch(&sighting->time.day, merger->days, merger->day_count, sizeof *merger->days,
                    utc_compare_days);
}

/* Whether `other` is what its day's fit made of the burn in `sighting`. */
static bool is_twin(const struct merger *merger, const struct sighting *sighting,
                    const struct sighting *other)
{
    if (other->day == sighting->day ||
        apart_s(sighting, other) >
            same_s + same_sigmas * hypot(sighting->sigma_time_s, other->sigma_time_s))
        return false;
    for (const struct sighting *third = merger->all; third < merger->all + merger->count; third++)
        if (third->day == other->day && apart_s(sighting, third) < apart_s(sighting, other))
            return false;
    return true;
}

static bool is_listed(const struct merger *merger, const struct sighting *sighting)
{
    for (const struct sighting *other = merger->all; other < merger->all + merger->count; other++) {
        if (!is_twin(merger, sighting, other))
            continue;
        double nearer_s = outside_s(sighting) - outside_s(other);
        if ((nearer_s > 0 || (nearer_s == 0 && other->day < sighting->day)) &&
            has_say(merger, other))
            return false;
    }
    return has_say(merger, sighting);
}

static bool write_table(const char *path, struct merger *merger, struct error *error)
{
    struct whole_file *file = whole_file_create(path, error);
    if (!file)
        return false;
    cells_write_names(whole_file_stream(file), columns, TABLE_COLUMNS);
    fputc('\n', whole_file_stream(file));
    if (merger->count > 0)
        qsort(merger->all, merger->count, sizeof *merger->all, compare_sightings);
    for (size_t i = 0; i < merger->count; i++)
        if (is_listed(merger, &merger->all[i]))
            fputs(merger->all[i].line, whole_file_stream(file));
    bool ok = whole_file_commit(file, error);
    whole_file_destroy(&file);
    return ok;
}

bool manoeuvres_table_merge(const char *out_dir, const struct notes *notes, uint64_t *damaged,
                            struct error *error)
{
    char *path = path_format(error, "%s/manoeuvres.csv", out_dir);
    struct merger merger = {0};
    bool ok = path && day_table_list(out_dir, MANOEUVRE_RECORDS_FOLDER, utc_span_all(),
                                     &merger.days, &merger.day_count, error);
    for (size_t i = 0; ok && i < merger.day_count; i++)
        if (!read_record(&merger, out_dir, merger.days[i], error)) {
            note(notes, NOTE_WARNING, "%s; manoeuvres.csv lacks that day until it is fitted again",
                 error->text);
            ++*damaged;
        }
    ok =
        ok && (merger.day_count > 0 ? write_table(path, &merger, error) : path_remove(path, error));
    free(merger.all);
    free(merger.days);
    free(path);
    return ok;
}
