/* TAI, in which od/ computes, and the leap seconds that tie it to UTC. */
#ifndef GEOTDOA_OD_TIMESCALE_H
#define GEOTDOA_OD_TIMESCALE_H

#include "core/base/error.h"
#include "core/time/utc.h"

#define TT_MINUS_TAI_S 32.184
#define GPS_MINUS_TAI_S (-19.0)
#define LEAP_SECONDS_PATH "/usr/share/zoneinfo/leap-seconds.list"

/* Since 1970-01-01T00:00:00 TAI. */
struct tai {
    int64_t whole_s;
    double fraction_s; /* in [0, 1) */
};

struct tai tai_add_s(struct tai time, double seconds);
/* a - b */
double tai_difference_s(struct tai a, struct tai b);
/* The instant at which a clock that runs `ahead_s` ahead of TAI shows `reading`. */
struct tai tai_of_reading(struct utc reading, double ahead_s);
/* The two-part Julian date, for ERFA, of a scale that runs `ahead_s` ahead of TAI. */
void tai_julian_date(struct tai time, double ahead_s, double date[2]);

enum { LEAP_STEPS_MAX = 128 };

/* Before the first step, in 1972, its offset is used. */
struct leap_seconds {
    size_t count;
    struct leap_step {
        int32_t day; /* from the start of this UTC day */
        int tai_minus_utc_s;
    } steps[LEAP_STEPS_MAX];
};

/* ERFA's table, followed by any later steps in the leap-seconds.list at `path` if there is one. */
bool leap_seconds_load(const char *path, struct leap_seconds *leaps, struct error *error);

struct tai tai_of_utc(const struct leap_seconds *leaps, struct utc time);
struct utc utc_of_tai(const struct leap_seconds *leaps, struct tai time);

#endif
