/* approaches.csv: its columns, and its rows for the pages and the alarms. */
#ifndef GEOTDOA_HOST_RESULTS_APPROACH_ROWS_H
#define GEOTDOA_HOST_RESULTS_APPROACH_ROWS_H

#include "core/settings/network.h"

#define APPROACHES_NAME "approaches.csv"
#define APPROACHES_HEADER                                                                          \
    "time,satellite,other,distance_m,sigma_m,probability,predicted,speed_m_s,status"

struct approach_row {
    struct utc time;
    char satellite[128], other[128];
    double distance_m, sigma_m, probability, speed_m_s;
    bool predicted, poor;
    bool risky; /* as docs/reference/approaches.md defines it */
};

/* Zeroed, it is empty; free(all) releases it. */
struct approach_rows {
    struct approach_row *all;
    size_t count, capacity;
};

/* Adds those within the span, in order of time. A missing file has none. */
bool approach_rows_read(const char *out_dir, struct utc_span span, bool only_predicted,
                        struct approach_rows *rows, struct error *error);

/* Of the predicted rows from `first` on, the closest, of the risky ones if there are any.
 * NULL if there is none. */
const struct approach_row *approach_rows_gravest(const struct approach_rows *rows, size_t first);

struct approach_words {
    char text[512];
};

/* "alpha and beta will pass 2.31 km apart at ...", without a full stop. */
struct approach_words approach_row_words(const struct approach_row *row);

#endif
