/* UTC as a day and a second of it, and its ISO 8601 text. Leap seconds are od/'s business: here
 * they can be named, but differences count 86400 s a day. */
#ifndef GEOTDOA_CORE_UTC_H
#define GEOTDOA_CORE_UTC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { UTC_DAY_S = 86400, UTC_TEXT_SIZE = 40, UTC_MJD_OF_DAY_0 = 40587 };

struct utc {
    int32_t day;   /* since 1970-01-01 */
    double second; /* of that day; 86400 or more only within a leap second */
};

/* Both ends count. */
struct utc_span {
    struct utc from, to;
};

struct utc_text {
    char text[UTC_TEXT_SIZE];
};

/* False if there is no such date. */
bool utc_day_of_date(int year, int month, int day_of_month, int32_t *day);
void utc_date_of_day(int32_t day, int *year, int *month, int *day_of_month);

/* Reads an ISO 8601 time in any usual spelling (day of year and zone offsets too; no zone means
 * UTC). A bare date is its midnight, and sets `*date_only` unless that is NULL. */
bool utc_parse(const char *text, struct utc *time, bool *date_only);
/* 2016-06-12T23:59:40Z, with `decimals` (0 to 9) rounded digits after the second. */
struct utc_text utc_format(struct utc time, int decimals);
/* The same with 0, 3, 6 or 9 decimals: the fewest that hold the time. */
struct utc_text utc_format_short(struct utc time);
/* 2016-06-12 */
struct utc_text utc_format_day(int32_t day);

/* A tick is a count of whole seconds since 1970. */
struct utc utc_of_tick(int64_t tick);

/* For qsort and bsearch over days, as int32_t. */
int utc_compare_days(const void *left, const void *right);
int utc_compare(struct utc a, struct utc b);
/* a - b */
double utc_difference_s(struct utc a, struct utc b);
struct utc utc_add_s(struct utc time, double seconds);

struct utc_span utc_span_all(void);
struct utc_span utc_span_of_day(int32_t day);
bool utc_span_holds(struct utc_span span, struct utc time);

#endif
