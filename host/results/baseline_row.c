#include "host/results/baseline_row.h"

#include <math.h>

#include "od/network/reduce.h"

enum { COLUMN_TIME, COLUMN_STATION, COLUMN_REFERENCE, COLUMN_TDOA };

struct baseline_rows baseline_rows_of_day(const struct network *network, int32_t day,
                                          const struct notes *notes)
{
    return (struct baseline_rows){
        .network = network, .notes = notes, .of_day = true, .latest = {.day = day}};
}

static bool check_order(struct baseline_rows *rows, struct utc time, struct error *error)
{
    if (time.day != rows->latest.day) {
        table_blame(rows->table, error, "%s is not on %s, the day that this file is for",
                    table_text(rows->table, COLUMN_TIME), utc_format_day(rows->latest.day).text);
        return false;
    }
    if (time.second < rows->latest.second) {
        table_blame(rows->table, error, "%s comes after %s; sort the rows by time",
                    table_text(rows->table, COLUMN_TIME), utc_format_short(rows->latest).text);
        return false;
    }
    rows->latest = time;
    return true;
}

/* Returns whether reading goes on. */
static bool pass_over_unknown(struct baseline_rows *rows, const char *name, struct error *error)
{
    if (rows->unknown_rows == 0)
        table_blame(rows->table, rows->of_day ? &rows->first_unknown : error,
                    "there is no station \"%s\" in %s", name, rows->network->path);
    rows->unknown_rows += rows->of_day;
    return rows->of_day;
}

enum read_result baseline_rows_next(struct baseline_rows *rows, struct baseline_row *row,
                                    struct error *error)
{
    enum read_result result = READ_OK;
    while ((result = table_reader_next(rows->table, error)) == READ_OK) {
        if (table_leaves_out_row(rows->table))
            continue;
        if (!table_time(rows->table, COLUMN_TIME, &row->time, error) ||
            (rows->of_day && !check_order(rows, row->time, error)))
            return READ_FAILED;
        const char *station = table_text(rows->table, COLUMN_STATION);
        const char *reference = table_text(rows->table, COLUMN_REFERENCE);
        row->station = network_find_station(rows->network, station);
        row->reference = network_find_station(rows->network, reference);
        if (row->station < 0 || row->reference < 0) {
            if (!pass_over_unknown(rows, row->station < 0 ? station : reference, error))
                return READ_FAILED;
        } else if (row->station == row->reference) {
            table_blame(rows->table, error, "\"%s\" is both the station and the reference",
                        station);
            return READ_FAILED;
        } else {
            break;
        }
    }
    return result;
}

static bool read_ns(const struct table_reader *table, size_t column, const char *name,
                    double *value_ns, struct error *error)
{
    if (!table_number(table, column, value_ns, error))
        return false;
    if (fabs(*value_ns) <= BASELINE_LIMIT_NS)
        return true;
    table_blame(table, error, "%s is %s, but must be within %g of 0", name,
                table_text(table, column), BASELINE_LIMIT_NS);
    return false;
}

bool baseline_rows_tdoa(const struct baseline_rows *rows, double *tdoa_ns, struct error *error)
{
    return read_ns(rows->table, COLUMN_TDOA, "tdoa_ns", tdoa_ns, error);
}

bool baseline_rows_delay(const struct baseline_rows *rows, size_t column, double *delay_ns,
                         struct error *error)
{
    return table_is_blank(rows->table, column) ||
           read_ns(rows->table, column, "delay_ns", delay_ns, error);
}

void baseline_rows_close(struct baseline_rows *rows)
{
    if (rows->table && rows->unknown_rows > 0)
        note(rows->notes, NOTE_WARNING, "%s; rows of unknown stations left out: %zu",
             rows->first_unknown.text, rows->unknown_rows);
    table_reader_close(&rows->table);
}
