/* Which second a pulse began. A receiver knows when its pulse came only by the computer's steady
 * clock (parallel_clock_s), and a GPS receiver names each pulse some time after it. */
#ifndef GEOTDOA_CAPTURE_PULSE_H
#define GEOTDOA_CAPTURE_PULSE_H

#include "core/link/status.h"

/* A report follows its pulse by up to 0.5 s from a Trimble, and somewhat more from slow NMEA. The
 * span is kept below a second, so that a pulse whose time is well known fits only one report. */
#define PULSE_LEAST_DELAY_S (-0.1)
#define PULSE_MOST_DELAY_S 0.8

enum { PULSE_LOG_REPORTS = 8 };

/* The pulse came between these two readings of the steady clock. */
struct pulse_window {
    double after_s, before_s;
};

/* What is known of one pulse. Its texts are literals, but for the two arrays. */
struct pulse_report {
    bool timed;          /* false: the receiver does not know the time, and these four are void */
    int64_t count;       /* of seconds, rising by one a pulse */
    int32_t day, second; /* UTC */
    double heard_s;      /* on the steady clock */
    enum gps_state state;
    const char *doubt; /* why the pulse may not be on time; NULL if it is */
    double satellites;
    struct geodetic position;
    double offset_s;   /* that the receiver was told to give the pulse */
    double sawtooth_s; /* the pulse's quantisation error, as the receiver signs it */
    char alarms[STATUS_TEXT_BYTES];
    char raw[STATUS_TEXT_BYTES]; /* the receiver's own status, for the frame's header */
};

struct pulse_report pulse_report_unknown(enum gps_state state, const char *doubt);
/* Dates the report by seconds since 1970 without leap seconds, which are also its count. */
void pulse_report_set_unix(struct pulse_report *report, int64_t unix_s);

/* The last timed reports. Start with {0}. */
struct pulse_log {
    struct pulse_report reports[PULSE_LOG_REPORTS]; /* the newest first */
    size_t count;
};

void pulse_log_add(struct pulse_log *log, const struct pulse_report *report);

enum pulse_match {
    PULSE_UNKNOWN,  /* no recent report: `report` is left alone */
    PULSE_INFERRED, /* counted on from another's report: `report` gets only a Unix time */
    PULSE_REPORTED,
};

enum pulse_match pulse_log_match(const struct pulse_log *log, struct pulse_window window,
                                 struct pulse_report *report);

/* Dates the report by a system clock that is `ahead_s` ahead of the steady one. */
void pulse_date_by_clock(struct pulse_window window, double ahead_s, struct pulse_report *report);

#endif
