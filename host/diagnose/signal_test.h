/* A signal test finds where each station has the signal at one time, and which way up. It scans
 * each station's frames against those of one hub, so its work grows with the stations and not with
 * the baselines. Times are ticks: whole UTC seconds since 1970. */
#ifndef GEOTDOA_HOST_DIAGNOSE_SIGNAL_TEST_H
#define GEOTDOA_HOST_DIAGNOSE_SIGNAL_TEST_H

#include "core/archive/archive.h"
#include "host/diagnose/cross.h"
#include "host/diagnose/findings.h"
#include "host/results/job.h"

/* How a station was recording. */
struct setup {
    double nominal_rate_hz, start_s;
    uint32_t count;
};

struct setup setup_of(const struct frame *frame);
bool setups_differ(const struct setup *a, const struct setup *b);

/* Makes a test at each of the ticks, which it sorts, and adds what they show to `findings`. Leaves
 * in `*count` how many ticks differ. A station's archive may be NULL. */
bool signal_tests_run(const struct job *job, struct archive *const archives[], int64_t ticks[],
                      size_t *count, struct findings *findings, struct error *error);

/* Holds a station's settings to the position that its frames give, whose latitude may be NaN.
 * `geometry` is whether the settings place the satellite and every station. */
void position_judge(const struct network *network, bool geometry, size_t station, int64_t tick,
                    struct geodetic own, struct findings *findings);

/* The rest is for the files that make and judge the tests. */

/* What a test finds at one station. */
struct arrival {
    bool present, scanned; /* whether it has a frame, and another to scan it against */
    struct setup setup;
    double rate_hz;      /* true */
    enum peak_sign sign; /* against the hub */
    int32_t shift;       /* as in struct lag_scan, unless there is no peak */
};

struct signal_test {
    const struct network *network;
    bool geometry;
    struct findings *findings;
    int64_t tick;
    struct arrival *arrivals; /* by station */
};

void signal_tests_judge(const struct signal_test tests[], size_t count);
/* The part of that which concerns the window. Marks the stations that it blames. */
void signal_test_judge_window(const struct signal_test *test, bool blamed[]);
/* When the slot's signal is expected at a station, after the start of its frame and but for a
 * constant. Needs the geometry. */
double signal_test_expected_s(const struct signal_test *test, size_t station, bool swapped);
struct geodetic place_swapped(struct geodetic place);

#endif
