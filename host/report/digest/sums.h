/* What the report keeps of a table of baselines: sums that can be merged, over cells of time and
 * over the whole. Times are seconds since 1970, at 86400 a day. Zeroed, each part is empty. */
#ifndef GEOTDOA_HOST_REPORT_SUMS_H
#define GEOTDOA_HOST_REPORT_SUMS_H

#include "host/report/digest/allan.h"
#include "host/report/digest/topology.h"

/* A good row, and its rating, are in turn: one that `average` would take, and the Q of every row;
 * any row, and its sd_ns; a row that the fit used, and its residual squared. */
enum sums_table { SUMS_TDOA, SUMS_AVERAGES, SUMS_RESIDUALS, SUMS_TABLES };

struct time_grid {
    double start_s, step_s;
    size_t cells;
};

struct mean {
    double sum, count;
};

/* The lowest and the highest of some values, and when they came. */
struct extremes {
    double count, low, low_s, high, high_s;
};

struct pair_sums {
    double rows, good;
    double seconds; /* that the good rows stand for */
    struct mean rating;
    double at_edge; /* a clear peak near an end of the lag range */
    double in_doubt, clipped;
    double first_s, last_s, last_good_s;
};

/* Of the station's best baseline in each cell that was read. */
struct station_cell {
    double seconds;
    struct mean rating;
};

struct baseline_cell {
    struct extremes value_ns; /* of the good rows */
    struct mean rating;
};

struct closure_sums {
    double count, sum_ns, squares_ns2;
};

struct sums {
    const struct topology *topology;
    struct time_grid grid;
    struct pair_sums *pairs;              /* [pair] */
    struct station_cell *station_cells;   /* [station][cell] */
    struct baseline_cell *baseline_cells; /* [followed][cell] */
    struct allan_sum *allan;              /* [followed][lag] */
    struct closure_sums *closures;        /* [triangle] */
    struct extremes *closure_cells;       /* [triangle][cell] */
    /* All of those, in one block. */
    void *bytes;
    size_t size;
};

/* `topology` is borrowed. A grid may have no cells. */
struct sums *sums_create(const struct topology *topology, struct time_grid grid,
                         struct error *error);
void sums_destroy(struct sums **sums);
void sums_clear(struct sums *sums);
/* Each cell of `from` goes to the cell of `to` that holds its start, if one does. */
void sums_merge(struct sums *to, const struct sums *from);

/* Fills empty sums, which have a cell or more, with the rows within `span` of a day's table. */
bool sums_read(struct sums *sums, enum sums_table table, const char *path, int32_t day,
               struct utc_span span, const struct notes *notes, struct error *error);

/* Over the cells, since the station's best baseline may change. */
double sums_usable_s(const struct sums *sums, size_t station);
/* A station is patchy with under this share of the best one's. */
#define SUMS_PATCHY_SHARE 0.5

void extremes_merge(struct extremes *to, struct extremes from);
void mean_merge(struct mean *to, struct mean from);
/* NaN if it is empty. */
double mean_of(struct mean mean);

static inline double sums_time_s(struct utc time)
{
    return (double)time.day * UTC_DAY_S + time.second;
}

#endif
