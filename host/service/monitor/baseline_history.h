/* One baseline's recent past, in bins of a fixed number. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_BASELINE_HISTORY_H
#define GEOTDOA_HOST_SERVICE_MONITOR_BASELINE_HISTORY_H

#include <stdint.h>

enum history_span { HISTORY_HOUR, HISTORY_DAY, HISTORY_SPANS };
enum { HISTORY_BINS = 360 };

/* Zeroed, it is empty. */
struct history {
    struct history_bin {
        int64_t start_s;
        double tdoa_sum_ns;
        float q_sum;
        uint16_t tdoa_count, q_count;
    } bins[HISTORY_SPANS][HISTORY_BINS];
};

/* Means, or NaN. */
struct history_point {
    double tdoa_ns, q;
};

int64_t history_bin_s(enum history_span span);
/* The start of the bin that holds `time_s`. */
int64_t history_bin_start_s(enum history_span span, int64_t time_s);

/* In any order; what is too old is dropped. `tdoa_ns` is NaN if it is not to be trusted. */
void history_add(struct history *history, int64_t time_s, double tdoa_ns, double q);
struct history_point history_at(const struct history *history, enum history_span span,
                                int64_t time_s);

#endif
