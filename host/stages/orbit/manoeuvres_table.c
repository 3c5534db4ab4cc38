#include "host/stages/orbit/manoeuvres_table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/table/table_reader.h"
#include "host/results/cells.h"
#include "host/results/day_table.h"
#include "host/stages/orbit/known_burns.h"
#include "od/estimate/fit_result.h"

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

static void write_row(FILE *stream, const struct fitted_orbit *fitted, const struct known_burn *own,
                      const char *source)
{
    fputs(utc_format(earth_utc(fitted->setup->earth, own->burn.time), 0).text, stream);
    cells_write_numbers(stream, own->burn.dv_m_s, 3, 6);
    cells_write_numbers(stream, own->sigmas + BURN_DV, 3, 6);
    cells_write_number(stream, own->sigmas[BURN_TIME], 1);
    cells_write_number(stream, own->burn.duration_s, 0);
    fprintf(stream, ",%s,%s," RECORD_FORMAT "\n", source, *fitted->doubt ? "poor" : "good");
}

void manoeuvre_record_write(FILE *stream, const struct fitted_orbit *fitted)
{
    size_t diagonal = orbit_parameter_count(fitted->orbit) + 1;
    cells_write_names(stream, columns, RECORD_COLUMNS);
    fputc('\n', stream);
    if (fitted->gap_burn)
        write_row(stream, fitted, fitted->gap_burn, "gap");
    for (size_t i = 0; i < fitted->burn_count; i++) {
        struct known_burn own = {.burn = fitted->orbit->burns[i]};
        for (size_t k = 0; k < BURN_PARAMETERS; k++)
            own.sigmas[k] = sqrt(fitted->covariance[(orbit_burn_parameters(i) + k) * diagonal]);
        write_row(stream, fitted, &own, fitted->found && fitted->found[i] ? "found" : "known");
    }
}

/* What one day's fit made of a burn. */
struct burn_estimate {
    int32_t day;
    struct utc time;
    double sigma_time_s;
    bool sound;  /* announced, or found by a good fit and larger than its error */
    bool in_gap; /* and so seen by no other day's fit */
    char line[LINE_SIZE];
};

struct merger {
    struct day_set days; /* that have a record */
    struct burn_estimate *all;
    size_t count, capacity;
};

/* What a poor fit found may be a fault that it could not name. */
static bool read_soundness(struct table_reader *reader, bool *sound, struct error *error)
{
    double dv_m_s[3], sigmas_m_s[3];
    *sound = strcmp(table_text(reader, SOURCE), "known") == 0;
    if (*sound || strcmp(table_text(reader, STATUS), "poor") == 0)
        return true;
    for (size_t k = 0; k < 3; k++)
        if (!table_number(reader, BURN_COLUMN_DV + k, &dv_m_s[k], error) ||
            !table_number(reader, BURN_COLUMN_SIGMA + k, &sigmas_m_s[k], error))
            return false;
    *sound = fit_result_burn_has_size(dv_m_s, sigmas_m_s);
    return true;
}

static bool read_estimate(struct table_reader *reader, struct burn_estimate *estimate,
                          struct error *error)
{
    size_t length = 0;
    for (size_t i = 0; i < TABLE_COLUMNS && length < LINE_SIZE; i++)
        length += (size_t)snprintf(estimate->line + length, LINE_SIZE - length, "%s%c",
                                   table_text(reader, i), i + 1 < TABLE_COLUMNS ? ',' : '\n');
    estimate->in_gap = strcmp(table_text(reader, SOURCE), "gap") == 0;
    if (length < LINE_SIZE && strcmp(table_text(reader, FORMAT), RECORD_FORMAT) == 0)
        return table_time(reader, BURN_COLUMN_TIME, &estimate->time, error) &&
               table_number(reader, BURN_COLUMN_SIGMA_TIME, &estimate->sigma_time_s, error) &&
               read_soundness(reader, &estimate->sound, error);
    table_blame(reader, error,
                "the row is not of format " RECORD_FORMAT ", which this version reads");
    return false;
}

static bool read_record(struct merger *merger, const char *out_dir, int32_t day,
                        struct error *error)
{
    char *path = day_file_path(out_dir, MANOEUVRE_RECORDS_FOLDER, day, error);
    struct table_reader *reader =
        path ? table_reader_open(path, columns, RECORD_COLUMNS, RECORD_COLUMNS, error) : NULL;
    bool ok = reader != NULL;
    size_t count = merger->count;
    for (enum read_result result; ok && (result = table_reader_next(reader, error)) != READ_END;) {
        struct burn_estimate estimate = {.day = day};
        ok = result == READ_OK && read_estimate(reader, &estimate, error) &&
             ARRAY_RESERVE(merger->all, merger->capacity, count + 1, error);
        if (ok)
            merger->all[count++] = estimate;
    }
    merger->count = ok ? count : merger->count;
    table_reader_close(&reader);
    free(path);
    return ok;
}

static int compare_estimates(const void *a, const void *b)
{
    const struct burn_estimate *first = a, *second = b;
    int order = utc_compare(first->time, second->time);
    order = order ? order : utc_compare_days(&first->day, &second->day);
    return order ? order : strcmp(first->line, second->line);
}

/* How far the burn lies outside the day whose fit saw it. */
static double beyond_day_s(const struct burn_estimate *estimate)
{
    double since_s = utc_difference_s(estimate->time, (struct utc){estimate->day, 0});
    return fmax(0, fmax(-since_s, since_s - UTC_DAY_S));
}

static double apart_s(const struct burn_estimate *a, const struct burn_estimate *b)
{
    return fabs(utc_difference_s(a->time, b->time));
}

/* Whether `other` is what its day's fit made of the burn in `estimate`. */
static bool is_same_burn(const struct merger *merger, const struct burn_estimate *estimate,
                         const struct burn_estimate *other)
{
    if (other->day == estimate->day || estimate->in_gap || other->in_gap ||
        apart_s(estimate, other) >
            same_s + same_sigmas * hypot(estimate->sigma_time_s, other->sigma_time_s))
        return false;
    for (const struct burn_estimate *third = merger->all; third < merger->all + merger->count;
         third++)
        if (third->day == other->day && !third->in_gap &&
            apart_s(estimate, third) < apart_s(estimate, other))
            return false;
    return true;
}

/* A burn's own day speaks for it, except so near midnight that the day is in doubt, or where that
 * day saw it too but not soundly. */
static bool may_be_listed(const struct merger *merger, const struct burn_estimate *estimate)
{
    if (!estimate->sound || estimate->in_gap)
        return estimate->sound;
    for (const struct burn_estimate *own = merger->all; own < merger->all + merger->count; own++)
        if (!own->sound && own->day == estimate->time.day && is_same_burn(merger, estimate, own))
            return true;
    return beyond_day_s(estimate) <= same_s + same_sigmas * estimate->sigma_time_s ||
           !day_set_holds(&merger->days, estimate->time.day);
}

static bool is_listed(const struct merger *merger, const struct burn_estimate *estimate)
{
    for (const struct burn_estimate *other = merger->all; other < merger->all + merger->count;
         other++) {
        if (!other->sound || !is_same_burn(merger, estimate, other))
            continue;
        double nearer_s = beyond_day_s(estimate) - beyond_day_s(other);
        if ((nearer_s > 0 || (nearer_s == 0 && other->day < estimate->day)) &&
            may_be_listed(merger, other))
            return false;
    }
    return may_be_listed(merger, estimate);
}

static bool write_table(const char *out_dir, struct merger *merger, struct error *error)
{
    struct whole_file *file = results_file_create(error, "%s/manoeuvres.csv", out_dir);
    if (!file)
        return false;
    cells_write_names(whole_file_stream(file), columns, TABLE_COLUMNS);
    fputc('\n', whole_file_stream(file));
    if (merger->count > 0)
        qsort(merger->all, merger->count, sizeof *merger->all, compare_estimates);
    for (size_t i = 0; i < merger->count; i++)
        if (is_listed(merger, &merger->all[i]))
            fputs(merger->all[i].line, whole_file_stream(file));
    return results_file_finish(file, error);
}

bool manoeuvres_table_merge(const char *out_dir, const struct notes *notes, uint64_t *damaged,
                            struct error *error)
{
    struct merger merger = {0};
    bool ok = day_file_list(out_dir, MANOEUVRE_RECORDS_FOLDER, utc_span_all(), &merger.days, error);
    for (size_t i = 0; ok && i < merger.days.count; i++)
        if (!read_record(&merger, out_dir, merger.days.days[i], error)) {
            note(notes, NOTE_WARNING, "%s; manoeuvres.csv lacks that day until it is fitted again",
                 error->text);
            ++*damaged;
        }
    ok = ok && (merger.days.count > 0 ? write_table(out_dir, &merger, error)
                                      : results_file_remove(error, "%s/manoeuvres.csv", out_dir));
    free(merger.all);
    day_set_release(&merger.days);
    return ok;
}
