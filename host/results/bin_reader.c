#include "host/results/bin_reader.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/text.h"
#include "host/results/baseline_row.h"
#include "host/results/our_satellite.h"
#include "host/results/tdm_rows.h"
#include "od/network/closure.h"

struct row {
    struct utc time;
    struct baseline_delay baseline;
    double sd_ns;
    int count;
    unsigned reopened;
    size_t place; /* in the file */
};

struct bin_reader {
    struct baseline_rows source;
    /* A user's table, sorted. For a day's table, the one row that was read ahead. */
    struct row *rows;
    size_t row_count, row_capacity, next_row;
    double frequency_hz; /* the lowest that a TDM gives, or 0 */
    bool assumed_delays;
    char *satellite; /* the first that a row names */

    struct baseline_delay *baselines;
    double *sd_ns;
    int *counts;
    bool reopened[LIMIT_STATIONS];
    size_t baseline_capacity, sd_capacity, counts_capacity;
    size_t *latest; /* for each pair of stations, where in a bin it was last put */
};

/* Puts the present delay_m in place of what the row has had taken out. */
static bool add_row(struct bin_reader *reader, const struct baseline_row *row, struct error *error)
{
    const struct network *network = reader->source.network;
    if (!ARRAY_RESERVE(reader->rows, reader->row_capacity, reader->row_count + 1, error))
        return false;
    reader->assumed_delays |= isnan(row->delay_ns) != 0;
    double step_ps = baseline_row_delay_ps(network, row) -
                     delay_set_ps(network, row->station, row->reference, row->time);
    reader->rows[reader->row_count] =
        (struct row){row->time,
                     {row->station, row->reference, row->tdoa_ns + rint(step_ps) / 1e3,
                      row->sigma_ns, row->reference_sigma_ns},
                     row->sd_ns,
                     row->count,
                     row->reopened,
                     reader->row_count};
    reader->row_count++;
    return true;
}

bool bin_reader_assumed_delays(const struct bin_reader *reader)
{
    return reader->assumed_delays;
}

static bool check_satellite(struct bin_reader *reader, const struct baseline_rows *source,
                            struct error *error)
{
    const char *name = baseline_rows_text(source, COLUMN_SATELLITE);
    if (!*name || (!source->of_day && reader->source.network->satellite.fleet))
        return true;
    if (!reader->satellite)
        return (reader->satellite = strdup(name)) != NULL || FAIL_MEMORY(error);
    if (text_same_letters(name, reader->satellite))
        return true;
    table_blame(source->table, error,
                "the column satellite has \"%s\" after \"%s\", which would give several values "
                "for one baseline and time; keep the rows of one satellite",
                name, reader->satellite);
    return false;
}

/* Appends the file's next row to the rows of its satellite's reader. */
static enum read_result read_row(struct baseline_rows *source, struct bin_reader *const readers[],
                                 struct error *error)
{
    struct baseline_row row;
    enum read_result result = baseline_rows_next(source, &row, error);
    if (result != READ_OK)
        return result;
    struct bin_reader *reader = readers[table_satellite(source->table)];
    bool taken = check_satellite(reader, source, error) &&
                 baseline_rows_read(source, &row, error) && add_row(reader, &row, error);
    return taken ? READ_OK : READ_FAILED;
}

static bool add_tdm_row(void *readers, int satellite, double frequency_hz, struct utc time,
                        struct baseline_delay delay, struct error *error)
{
    struct bin_reader *reader = ((struct bin_reader **)readers)[satellite];
    if (frequency_hz > 0 && (reader->frequency_hz == 0 || frequency_hz < reader->frequency_hz))
        reader->frequency_hz = frequency_hz;
    struct baseline_row row = {time,          delay.station,   delay.reference,
                               delay.tdoa_ns, .delay_ns = NAN, delay.sigma_ns,
                               .sd_ns = NAN};
    return add_row(reader, &row, error);
}

static struct bin_reader *create(const struct network *network, struct error *error)
{
    struct bin_reader *reader = array_create(1, sizeof *reader, error);
    if (!reader)
        return NULL;
    reader->source.network = network;
    reader->latest =
        array_create(station_pair_count(network->station_count), sizeof *reader->latest, error);
    if (!reader->latest)
        bin_reader_close(&reader);
    return reader;
}

struct bin_reader *bin_reader_open_day(const char *out_dir, int32_t day,
                                       const struct network *network, const struct notes *notes,
                                       struct error *error)
{
    struct bin_reader *reader = create(network, error);
    if (reader && !baseline_rows_open_day(&reader->source, TABLE_AVERAGES, out_dir, day, network,
                                          notes, error))
        bin_reader_close(&reader);
    return reader;
}

static int compare_rows(const void *first, const void *second)
{
    const struct row *a = first, *b = second;
    int order = utc_compare(a->time, b->time);
    return order ? order : (a->place > b->place) - (a->place < b->place);
}

/* The rows are sorted. A pair may come again, in either order, if it says the same. */
static bool check_one_signal(struct bin_reader *reader, const char *path, struct error *error)
{
    const struct network *network = reader->source.network;
    if (reader->satellite && !our_satellite_is(&network->satellite, reader->satellite))
        return FAIL(error,
                    "%s: the column satellite has \"%s\", which is not the [satellite] of %s", path,
                    reader->satellite, network->path);
    for (size_t i = 0, first = 0; i < reader->row_count; i++) {
        const struct baseline_delay *row = &reader->rows[i].baseline;
        first = utc_compare(reader->rows[i].time, reader->rows[first].time) == 0 ? first : i;
        size_t *latest = &reader->latest[baseline_number(
            network->station_count, (size_t)row->station, (size_t)row->reference)];
        const struct baseline_delay *before =
            *latest > first ? &reader->rows[*latest - 1].baseline : row;
        double before_ns = before->station == row->station ? before->tdoa_ns : -before->tdoa_ns;
        if (!closure_agrees(row->tdoa_ns - before_ns,
                            pow(row->sigma_ns, 2) + pow(before->sigma_ns, 2)))
            return FAIL(
                error,
                "%s has several values for one baseline and time: %.3f and %.3f ns for %s - "
                "%s at %s. Keep the rows of one satellite, and give times in full",
                path, before_ns, row->tdoa_ns, network->stations[row->station].name,
                network->stations[row->reference].name,
                utc_format_short(reader->rows[i].time).text);
        *latest = i + 1;
    }
    return true;
}

static bool read_table(const char *path, const struct network *network, const struct notes *notes,
                       struct bin_reader *readers[], struct error *error)
{
    if (tdm_is_file(path)) {
        struct tdm_rows tdm = {.take = add_tdm_row, .context = (void *)readers};
        bool read = tdm_rows_read(path, network, &tdm, error);
        if (read)
            tdm_rows_tell(&tdm, notes);
        return read;
    }
    struct baseline_rows source;
    bool opened = baseline_rows_open(&source, TABLE_AVERAGES, path, NULL, network, notes, error);
    enum read_result result = opened ? READ_OK : READ_FAILED;
    while (result == READ_OK)
        result = read_row(&source, readers, error);
    baseline_rows_close(&source);
    return result == READ_END;
}

bool bin_reader_open_tables(const char *path, const struct network *network,
                            const struct notes *notes, struct bin_reader *readers[LIMIT_SATELLITES],
                            struct error *error)
{
    int only = our_satellite_choice(network, true).only;
    bool ok = only < 0 || (readers[only] = create(network, error));
    for (size_t i = 0; ok && i < network->satellite_count; i++)
        ok = (readers[i] = create(&network->satellites[i], error)) != NULL;
    ok = ok && read_table(path, network, notes, readers, error);
    for (size_t i = 0; ok && i < LIMIT_SATELLITES; i++) {
        if (readers[i] && readers[i]->row_count > 1)
            qsort(readers[i]->rows, readers[i]->row_count, sizeof(struct row), compare_rows);
        ok = !readers[i] || check_one_signal(readers[i], path, error);
        if (!ok && only < 0)
            error_prefix(error, "%s", network->satellites[i].satellite.section);
    }
    for (size_t i = 0; !ok && i < LIMIT_SATELLITES; i++)
        bin_reader_close(&readers[i]);
    return ok;
}

struct bin_reader *bin_reader_open_table(const char *path, const struct network *network,
                                         const struct notes *notes, struct error *error)
{
    struct bin_reader *readers[LIMIT_SATELLITES] = {0};
    bin_reader_open_tables(path, network, notes, readers, error);
    return readers[our_satellite_choice(network, true).only];
}

/* Makes rows[next_row] the next row, if there is one. */
static enum read_result look_ahead(struct bin_reader *reader, struct error *error)
{
    if (reader->next_row < reader->row_count)
        return READ_OK;
    if (!reader->source.table)
        return READ_END;
    reader->next_row = reader->row_count = 0;
    enum read_result result = read_row(&reader->source, &reader, error);
    if (result == READ_END)
        baseline_rows_close(&reader->source);
    return result;
}

static bool same_measurement(const struct baseline_delay *a, const struct baseline_delay *b)
{
    return a->station == b->station && a->reference == b->reference && a->tdoa_ns == b->tdoa_ns &&
           a->sigma_ns == b->sigma_ns;
}

static bool add_to_bin(struct bin_reader *reader, const struct row *row, size_t *count,
                       struct error *error)
{
    size_t stations = reader->source.network->station_count;
    size_t *latest = &reader->latest[station_pair_number(stations, row->baseline.station,
                                                         row->baseline.reference)];
    reader->reopened[row->baseline.station] |= (row->reopened & REOPENED_STATION) != 0;
    reader->reopened[row->baseline.reference] |= (row->reopened & REOPENED_REFERENCE) != 0;
    if (*latest < *count && same_measurement(&reader->baselines[*latest], &row->baseline))
        return true;
    if (!ARRAY_RESERVE(reader->baselines, reader->baseline_capacity, *count + 1, error) ||
        !ARRAY_RESERVE(reader->sd_ns, reader->sd_capacity, *count + 1, error) ||
        !ARRAY_RESERVE(reader->counts, reader->counts_capacity, *count + 1, error))
        return false;
    *latest = (*count)++;
    reader->baselines[*latest] = row->baseline;
    reader->sd_ns[*latest] = row->sd_ns;
    reader->counts[*latest] = row->count;
    return true;
}

enum read_result bin_reader_next(struct bin_reader *reader, struct bin *bin, struct error *error)
{
    enum read_result result = look_ahead(reader, error);
    if (result != READ_OK)
        return result;
    struct utc time = reader->rows[reader->next_row].time;
    size_t count = 0;
    memset(reader->reopened, 0, reader->source.network->station_count * sizeof *reader->reopened);
    while (result == READ_OK && utc_compare(reader->rows[reader->next_row].time, time) == 0) {
        if (!add_to_bin(reader, &reader->rows[reader->next_row++], &count, error))
            return READ_FAILED;
        result = look_ahead(reader, error);
    }
    *bin = (struct bin){time,
                        count,
                        reader->baselines,
                        reader->sd_ns,
                        reader->counts,
                        reader->reopened,
                        reader->frequency_hz};
    return result == READ_FAILED ? READ_FAILED : READ_OK;
}

void bin_reader_close(struct bin_reader **reader)
{
    if (!*reader)
        return;
    baseline_rows_close(&(*reader)->source);
    free((*reader)->satellite);
    free((*reader)->rows);
    free((*reader)->baselines);
    free((*reader)->sd_ns);
    free((*reader)->counts);
    free((*reader)->latest);
    free(*reader);
    *reader = NULL;
}
