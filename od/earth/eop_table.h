/* Earth orientation at each midnight of a run of days, with its errors. */
#ifndef GEOTDOA_OD_EOP_TABLE_H
#define GEOTDOA_OD_EOP_TABLE_H

#include "od/earth/timescale.h"

/* UT1 - TAI [s], and the pole [rad]. */
enum eop_part { EOP_UT1, EOP_POLE_X, EOP_POLE_Y, EOP_PARTS };

struct eop {
    double value[EOP_PARTS];
    double sigma[EOP_PARTS]; /* 0 where the IERS has measured it */
};

/* A day as a file gives it. */
struct eop_row {
    struct utc time;
    double ut1_minus_utc_s;
    double pole_x_rad, pole_y_rad;
    double ahead_days; /* how far ahead it was predicted, or 0 */
};

struct eop_table {
    const struct leap_seconds *leaps;
    const struct eop_table *under; /* which serves the days that this lacks; NULL for a guess */
    int32_t first_day;
    size_t count;
    struct eop *days;    /* to free() */
    int32_t doubted_day; /* from which on the rows contradict each other, or INT32_MAX */
    char doubt[160];     /* how */
};

/* Fills a table that has its `leaps` and `under`. The rows may be in any order, and overlap; they
 * are left changed. */
bool eop_table_fill(struct eop_table *table, struct eop_row rows[], size_t count,
                    struct error *error);
/* The same with the IERS's values since 2000, for a table with nothing under it. */
bool eop_table_fill_built_in(struct eop_table *table, struct error *error);

bool eop_table_holds(const struct eop_table *table, struct utc time);
/* Linear between midnights. Beyond the table, its nearest values fade into what is under it. */
struct eop eop_table_at(const struct eop_table *table, struct utc time);

/* The error of a value that the IERS predicted so far ahead, and the inverse for UT1. */
double eop_prediction_sigma(enum eop_part part, double ahead_days);
double eop_prediction_days(double ut1_sigma_s);
/* UT1 taken as UTC, but with each leap second spread out: the Earth does not jump, and an arc
 * across a jump would be 3 km out on one side. */
double eop_smoothed_utc_minus_tai_s(const struct leap_seconds *leaps, struct tai time);

#endif
