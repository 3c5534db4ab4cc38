#include "host/service/monitor/recall.h"

#include "host/results/day_table.h"

void recall_close(struct recall *recall)
{
    if (recall->open)
        baseline_rows_close(&recall->table);
    recall->open = false;
}

/* Returns whether the table may have more. */
static bool read_some(struct recall *recall, size_t *count)
{
    struct error ignored;
    struct baseline_row row;
    while (*count < RECALL_ROWS) {
        if (baseline_rows_next(&recall->table, &row, &ignored) != READ_OK ||
            !baseline_rows_read(&recall->table, &row, &ignored))
            return false;
        bool turned = row.station < row.reference;
        recall->rows[(*count)++] = (struct tdoa_row){
            .time_s = (int64_t)row.time.day * UTC_DAY_S + (int64_t)row.time.second,
            .station = (size_t)(turned ? row.reference : row.station),
            .reference = (size_t)(turned ? row.station : row.reference),
            .tdoa_ns = turned ? -row.tdoa_ns : row.tdoa_ns,
            .q = row.q,
            .flags = row.flags};
    }
    return true;
}

size_t recall_next(struct recall *recall, const struct network *network, const char *out_dir)
{
    struct error ignored;
    struct day_set days = {0};
    if (!recall->listed && day_file_list(out_dir, TDOA_FOLDER, utc_span_all(), &days, &ignored) &&
        days.count > 0) {
        recall->day = days.days[days.count - 1];
        recall->days_left = 2;
    }
    recall->listed = true;
    day_set_release(&days);
    size_t count = 0;
    while (recall->days_left > 0 && count == 0) {
        bool ready = recall->open || baseline_rows_open_day(&recall->table, TABLE_TDOA, out_dir,
                                                            recall->day, network, NULL, &ignored);
        recall->open = true;
        if (!ready || !read_some(recall, &count)) {
            recall_close(recall);
            recall->day--;
            recall->days_left--;
        }
    }
    recall->listed = count > 0;
    recall->satellite += count == 0;
    return count;
}
