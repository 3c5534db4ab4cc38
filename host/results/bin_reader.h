/* A table of averaged delays, read as bins: the rows of equal time together, in order of time.
 * Each has the present delay_m taken out, in place of whatever the table had. */
#ifndef GEOTDOA_HOST_RESULTS_BIN_READER_H
#define GEOTDOA_HOST_RESULTS_BIN_READER_H

#include "core/base/limits.h"
#include "core/settings/network.h"
#include "core/text/text_reader.h"
#include "host/results/tables.h"
#include "od/network/reduce.h"

/* The arrays have `count` entries, and are borrowed from the reader until its next bin. Stations
 * are indices into the network's. A row that only repeats another of its bin is left out. */
struct bin {
    struct utc time;
    size_t count; /* 1 or more */
    const struct baseline_delay *baselines;
    const double *sd_ns;  /* NaN where the table does not say */
    const int *counts;    /* the count column; 0 where the table does not say */
    const bool *reopened; /* a station of the network: as the column of that name says */
    double frequency_hz;  /* of the signal, if a TDM gives it; else 0 */
};

/* One day of DIR/averages/, in the memory of one bin. Rows of a station that the settings no
 * longer hold are left out, with a warning. `network` and `notes` are borrowed until the close. */
struct bin_reader *bin_reader_open_day(const char *out_dir, int32_t day,
                                       const struct network *network, const struct notes *notes,
                                       struct error *error);
/* A user's table with the first five columns, or a CCSDS TDM: over any days and in any order, so
 * it is read whole here. An unknown station is an error, and so is any sign of another satellite.
 * `notes` hears of what was assumed or passed over.
 */
struct bin_reader *bin_reader_open_table(const char *path, const struct network *network,
                                         const struct notes *notes, struct error *error);
/* The same in one pass for a whole fleet too. `readers` start as NULL, and go by the satellite's
 * place; a lone one's is 0. */
bool bin_reader_open_tables(const char *path, const struct network *network,
                            const struct notes *notes, struct bin_reader *readers[LIMIT_SATELLITES],
                            struct error *error);
/* Whether any row so far has had no delay_ns. */
bool bin_reader_assumed_delays(const struct bin_reader *reader);
/* Failures name the file, the line and the cause. */
enum read_result bin_reader_next(struct bin_reader *reader, struct bin *bin, struct error *error);
void bin_reader_close(struct bin_reader **reader);

#endif
