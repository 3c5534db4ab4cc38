/* The rows of averaged delays that the orbit stage fits, held a UTC day at a time. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_DAY_ROWS_H
#define GEOTDOA_HOST_STAGES_ORBIT_DAY_ROWS_H

#include "host/results/bin_reader.h"
#include "host/results/job.h"

struct day_rows {
    int32_t day;
    double frequency_hz; /* of the signal; 0 or NaN where only the settings can say */
    struct day_bin {
        struct utc time;
        size_t first, count; /* of its rows */
    } * bins;
    struct baseline_delay *rows;
    double *sd_ns; /* a row; NaN where the table does not say */
    struct reopening {
        size_t bin; /* rising; the first since the station's receiver was opened again */
        int station;
    } * reopenings;
    size_t bin_count, row_count, reopening_count;
    size_t bin_capacity, row_capacity, sd_capacity, reopening_capacity;
};

/* Days that have rows, rising. */
struct day_list {
    struct day_rows *days;
    size_t count, capacity;
};

/* Adds what is left in `reader`, but only the days from `first` to `last`. */
bool day_list_read(struct day_list *list, struct bin_reader *reader, int32_t first, int32_t last,
                   struct error *error);
/* Adds `days` of the job's averages. Only the table of `own_day` gives its warnings, so that each
 * comes once. */
bool day_list_read_averages(struct day_list *list, const struct job *job, const int32_t days[],
                            size_t count, int32_t own_day, struct error *error);
/* The same for all that there are from `first` to `last`. */
bool day_list_read_span(struct day_list *list, const struct job *job, int32_t first, int32_t last,
                        int32_t own_day, struct error *error);
/* Borrowed from `list`. */
struct day_list day_list_within(const struct day_list *list, int32_t first, int32_t last);
void day_list_drop_last(struct day_list *list);
void day_list_release(struct day_list *list);

#endif
