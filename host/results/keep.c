#include "host/results/keep.h"

#include <stdlib.h>

#include "core/file/path.h"
#include "core/table/table_cell.h"
#include "core/table/table_reader.h"
#include "core/text/number.h"
#include "core/text/text_reader.h"
#include "host/results/day_table.h"

/* Places of the columns in TDOA_HEADER and AVERAGES_HEADER. */
enum { TIME, STATION, REFERENCE, TDOA, TDOA_DELAY = 6, AVERAGES_DELAY };

struct presence {
    int32_t first, last;
    size_t second_bytes;
    uint8_t bits[];
};

struct presence *presence_create(size_t station_count, int32_t first, int32_t last,
                                 struct error *error)
{
    size_t bytes = (station_count + 7) / 8;
    struct presence *presence =
        array_create(1, sizeof *presence + bytes * (size_t)(last - first + 1), error);
    if (presence)
        *presence = (struct presence){first, last, bytes};
    return presence;
}

static size_t byte_of(const struct presence *presence, int32_t second, size_t station)
{
    return (size_t)(second - presence->first) * presence->second_bytes + station / 8;
}

void presence_add(struct presence *presence, int32_t second, size_t station)
{
    if (presence && second >= presence->first && second <= presence->last)
        presence->bits[byte_of(presence, second, station)] |= (uint8_t)(1U << station % 8);
}

static bool was_read(const struct keep *keep, struct utc time, int station)
{
    const struct presence *presence = keep->read;
    int32_t second = (int32_t)time.second;
    second -= keep->bin_s ? second % keep->bin_s : 0;
    return presence && station >= 0 && second >= presence->first && second <= presence->last &&
           presence->bits[byte_of(presence, second, (size_t)station)] >> station % 8 & 1;
}

void keep_release(struct keep *keep)
{
    free(keep->line.text);
    free(keep->copy.text);
    free(keep->row.cells);
    keep->line = keep->copy = (struct lines){0};
    keep->row = (struct csv_row){0};
}

void keep_clear(struct keep *keep)
{
    keep->kept = keep->retimed = keep->discarded = keep->replaced = keep->unread_lines = 0;
    keep->delay_column = 0;
}

bool keep_start(struct keep *keep, const char *old_header, struct error *error)
{
    keep->delay_column = strncmp(old_header, TDOA_HEADER_START, strlen(TDOA_HEADER_START)) == 0
                             ? TDOA_DELAY
                         : strcmp(old_header, AVERAGES_HEADER) == 0 ? AVERAGES_DELAY
                                                                    : 0;
    return keep->delay_column || FAIL(error, "the header is not one that geotdoa writes");
}

/* Cuts a copy of the row, in which each cell starts where it does in the row. */
static bool cut_row(struct keep *keep, const char *text, size_t size, struct error *error)
{
    keep->copy.size = 0;
    if (!lines_append(&keep->copy, text, size, error))
        return false;
    keep->copy.text[size - 1] = '\0';
    return csv_row_cut(&keep->row, keep->copy.text, ',', error);
}

static int find_station(const struct keep *keep, size_t cell)
{
    return cell < keep->row.count
               ? network_find_station(keep->network, table_cell_unguard(keep->row.cells[cell]))
               : -1;
}

/* Rows are in order of reference and station, and those of unknown stations last. */
static size_t rank_of(int station, int reference)
{
    return station < 0 || reference < 0
               ? SIZE_MAX
               : station_pair_number(LIMIT_STATIONS, station, reference) + 1;
}

size_t keep_rank(struct keep *keep, const char *row, size_t size)
{
    struct error unused;
    return cut_row(keep, row, size, &unused)
               ? rank_of(find_station(keep, STATION), find_station(keep, REFERENCE))
               : SIZE_MAX;
}

/* Copies the row from `*rest` up to that cell, and puts a number in the cell's place. */
static char *replace_cell(const struct keep *keep, const struct kept_row *row, size_t cell,
                          const char **rest, char *out, double value, int decimals)
{
    const char *start = row->text + (keep->row.cells[cell] - keep->copy.text);
    out = mempcpy(out, *rest, (size_t)(start - *rest));
    *rest = strpbrk(start, ",\n");
    return number_put_fixed(out, value, decimals);
}

/* tdoa/ gets the digits that correlating anew would give. */
static bool retime(struct keep *keep, double new_ps, struct kept_row *row, struct error *error)
{
    size_t delay = keep->delay_column;
    double tdoa_ns, delay_ns;
    if (!*keep->row.cells[delay])
        return true;
    if (!number_parse(keep->row.cells[delay], &delay_ns))
        return FAIL(error, "its delay_ns is no number");
    double step_ps = rint(delay_ns * 1e3) - new_ps;
    if (step_ps == 0)
        return true;
    if (!number_parse(keep->row.cells[TDOA], &tdoa_ns))
        return FAIL(error, "its tdoa_ns is no number");
    if (!lines_reserve(&keep->line, row->size + 2UL * NUMBER_TEXT_SIZE, error))
        return false;
    const char *rest = row->text;
    char *end = replace_cell(keep, row, TDOA, &rest, keep->line.text, tdoa_ns + step_ps / 1e3,
                             delay == TDOA_DELAY ? 3 : 4);
    end = replace_cell(keep, row, delay, &rest, end, new_ps / 1e3, 3);
    end = mempcpy(end, rest, (size_t)(row->text + row->size - rest));
    row->text = keep->line.text;
    row->size = (size_t)(end - row->text);
    keep->retimed++;
    return true;
}

void keep_count_replaced(struct keep *keep, struct utc time)
{
    if (keep->replaced++ == 0)
        keep->first_replaced = time;
}

bool keep_judge(struct keep *keep, struct utc time, struct kept_row *row, struct error *error)
{
    if (!cut_row(keep, row->text, row->size, error))
        return false;
    if (!keep->delay_column || keep->row.count <= keep->delay_column)
        return FAIL(error, "the row has no delay_ns");
    int station = find_station(keep, STATION), reference = find_station(keep, REFERENCE);
    if (was_read(keep, time, station) && was_read(keep, time, reference)) {
        keep_count_replaced(keep, time);
        row->text = NULL;
        return true;
    }
    bool unknown = station < 0 || reference < 0;
    if (keep->kept + keep->discarded == 0) {
        bool ours = unknown ? station < 0 : !was_read(keep, time, station);
        snprintf(keep->why, sizeof keep->why, "at %s, %s %.256s", utc_format_short(time).text,
                 unknown ? "the settings have no station" : "nothing usable was found of",
                 keep->row.cells[ours ? STATION : REFERENCE]);
    }
    if (keep->discards) {
        keep->discarded++;
        row->text = NULL;
        return true;
    }
    row->rank = rank_of(station, reference);
    bool done =
        unknown || retime(keep, delay_set_ps(keep->network, station, reference, time), row, error);
    keep->kept += done;
    return done;
}

bool keep_review_day(const struct job *job, const char *folder, int32_t day, struct keep *keep,
                     struct error *error)
{
    char *path = day_file_path(job->out_dir, folder, day, error);
    bool done = path && path_is_missing(path);
    struct text_reader *reader = path && !done ? text_reader_open(path, error) : NULL;
    struct text_line header;
    enum read_result result = reader ? text_reader_next(reader, &header, error) : READ_FAILED;
    struct day_table *table = NULL;
    if (result == READ_OK && strcasestr(header.text, "delay_ns"))
        table = day_table_create(job->out_dir, folder, day, job->span, header.text, error);
    else
        done |= result != READ_FAILED;
    day_table_compress(table, job->network->output.compress);
    day_table_keep(table, keep);
    if (table)
        done = day_table_look(table, NULL, error) && day_table_merge(table, error) &&
               (job->dry_run || !day_table_changed(table) || day_table_commit(table, error));
    day_table_destroy(&table);
    text_reader_close(&reader);
    free(path);
    return done;
}

/* A position does not name its stations, so it may have needed all. */
static bool was_read_for(const struct keep *keep, const struct table_reader *table, struct utc time)
{
    const struct network *network = keep->network;
    if (*table_text(table, STATION))
        return was_read(keep, time, network_find_station(network, table_text(table, STATION))) &&
               was_read(keep, time, network_find_station(network, table_text(table, REFERENCE)));
    bool all = true;
    for (size_t i = 0; i < network->station_count; i++)
        all &= was_read(keep, time, (int)i);
    return all;
}

bool keep_count_unread(const struct keep *keep, const char *out_dir, int32_t day, uint64_t *rows,
                       int32_t *last_second, struct error *error)
{
    static const char *const columns[] = {"time", "station", "reference"};
    bool has_orbit = day_file_any(out_dir, RESIDUALS_FOLDER, utc_span_of_day(day));
    char *path =
        day_file_path(out_dir, has_orbit ? RESIDUALS_FOLDER : POSITIONS_FOLDER, day, error);
    bool missing = path && path_is_missing(path);
    struct table_reader *table =
        path && !missing ? table_reader_open(path, columns, ARRAY_LENGTH(columns), 1, error) : NULL;
    enum read_result result = READ_FAILED;
    struct utc time;
    *last_second = -1;
    while (table && (result = table_reader_next(table, error)) == READ_OK &&
           table_time(table, TIME, &time, error)) {
        if (!was_read_for(keep, table, time)) {
            ++*rows;
            *last_second = (int32_t)fmax(*last_second, time.second);
        }
    }
    table_reader_close(&table);
    free(path);
    return missing || result == READ_END;
}
