#include "host/service/monitor/baseline_history.h"

#include <math.h>

int64_t history_bin_s(enum history_span span)
{
    return (span == HISTORY_HOUR ? 3600 : 86400) / HISTORY_BINS;
}

static int64_t modulo(int64_t value, int64_t period)
{
    return (value % period + period) % period;
}

int64_t history_bin_start_s(enum history_span span, int64_t time_s)
{
    return time_s - modulo(time_s, history_bin_s(span));
}

static int64_t slot(enum history_span span, int64_t start_s)
{
    return modulo(start_s / history_bin_s(span), HISTORY_BINS);
}

void history_add(struct history *history, int64_t time_s, double tdoa_ns, double q)
{
    for (enum history_span span = 0; span < HISTORY_SPANS; span++) {
        int64_t start_s = history_bin_start_s(span, time_s);
        struct history_bin *bin = &history->bins[span][slot(span, start_s)];
        if (bin->start_s < start_s || !bin->q_count)
            *bin = (struct history_bin){.start_s = start_s};
        if (bin->start_s > start_s || bin->q_count == UINT16_MAX)
            continue;
        bin->q_sum += (float)q;
        bin->q_count++;
        if (!isnan(tdoa_ns)) {
            bin->tdoa_sum_ns += tdoa_ns;
            bin->tdoa_count++;
        }
    }
}

struct history_point history_at(const struct history *history, enum history_span span,
                                int64_t time_s)
{
    int64_t start_s = history_bin_start_s(span, time_s);
    const struct history_bin *bin = &history->bins[span][slot(span, start_s)];
    if (bin->start_s != start_s || !bin->q_count)
        return (struct history_point){NAN, NAN};
    return (struct history_point){bin->tdoa_count ? bin->tdoa_sum_ns / bin->tdoa_count : NAN,
                                  (double)bin->q_sum / bin->q_count};
}
