#include "capture/time/pulse.h"

#include <math.h>
#include <string.h>

#include "core/time/utc.h"

/* Over this span the steady clock drifts by milliseconds at most. */
#define TRUSTED_AGE_S 60.0
#define MOST_CLOCK_ERROR_S 0.4

struct pulse_report pulse_report_unknown(enum gps_state state, const char *doubt)
{
    return (struct pulse_report){
        .state = state, .doubt = doubt, .satellites = NAN, .position = {NAN, NAN, NAN}};
}

void pulse_report_set_unix(struct pulse_report *report, int64_t unix_s)
{
    report->timed = true;
    report->count = unix_s;
    report->day = (int32_t)(unix_s / UTC_DAY_S);
    report->second = (int32_t)(unix_s % UTC_DAY_S);
}

void pulse_log_add(struct pulse_log *log, const struct pulse_report *report)
{
    struct pulse_report *newest = &log->reports[0];
    if (log->count && report->count == newest->count &&
        report->heard_s - newest->heard_s < PULSE_MOST_DELAY_S) {
        double first_heard_s = newest->heard_s;
        *newest = *report;
        newest->heard_s = first_heard_s;
        return;
    }
    /* Time went back, so the older reports would put every pulse too late. */
    if (log->count && report->count <= newest->count)
        log->count = 0;
    log->count += log->count < PULSE_LOG_REPORTS;
    memmove(newest + 1, newest, (log->count - 1) * sizeof *newest);
    *newest = *report;
}

/* Whether exactly one whole number lies from `least` to `most`. If several do, the lowest is the
 * best guess, since a receiver takes the first pulse that comes. */
static bool pick_second(double least, double most, int64_t *second)
{
    bool any = ceil(least) <= most;
    *second = llround(any ? ceil(least) : (least + most) / 2);
    return ceil(least) == floor(most);
}

enum pulse_match pulse_log_match(const struct pulse_log *log, struct pulse_window window,
                                 struct pulse_report *report)
{
    /* A busy computer can only make a report late, so the earliest is the truest. */
    double lag_s = INFINITY;
    for (size_t i = 0; i < log->count; i++)
        if (window.before_s - log->reports[i].heard_s < TRUSTED_AGE_S)
            lag_s = fmin(lag_s, log->reports[i].heard_s - (double)log->reports[i].count);
    if (isinf(lag_s))
        return PULSE_UNKNOWN;

    int64_t count;
    bool sure = pick_second(window.after_s - lag_s + PULSE_LEAST_DELAY_S,
                            window.before_s - lag_s + PULSE_MOST_DELAY_S, &count);
    for (size_t i = 0; i < log->count; i++) {
        if (log->reports[i].count != count)
            continue;
        *report = log->reports[i];
        if (!sure && !report->doubt)
            report->doubt = "the pulse cannot be tied to one GPS second";
        return PULSE_REPORTED;
    }
    const struct pulse_report *newest = &log->reports[0];
    int32_t second = newest->second < UTC_DAY_S ? newest->second : UTC_DAY_S - 1;
    pulse_report_set_unix(report,
                          (int64_t)newest->day * UTC_DAY_S + second + count - newest->count);
    return PULSE_INFERRED;
}

void pulse_date_by_clock(struct pulse_window window, double ahead_s, struct pulse_report *report)
{
    int64_t unix_s;
    bool sure = pick_second(window.after_s + ahead_s - MOST_CLOCK_ERROR_S,
                            window.before_s + ahead_s + MOST_CLOCK_ERROR_S, &unix_s);
    pulse_report_set_unix(report, unix_s);
    if (!sure && !report->doubt)
        report->doubt = "the pulse cannot be tied to one second of the system clock";
}
