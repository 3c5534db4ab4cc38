/* What is wrong: one finding for each kind and station, however often it is met. */
#ifndef GEOTDOA_HOST_CHECK_FINDINGS_H
#define GEOTDOA_HOST_CHECK_FINDINGS_H

#include "core/settings/network.h"

/* In the order in which they are told: causes before their effects. */
enum finding_kind {
    /* Settings that cannot be right. */
    FAULT_NO_ARCHIVE,
    FAULT_TRANSPONDER,
    FAULT_SWAPPED,
    FAULT_FAR,
    FAULT_HORIZON,
    FAULT_INVERTED,
    FAULT_LONG_WINDOW,
    FAULT_PEAK_OUTSIDE,
    /* Doubts. */
    DOUBT_EMPTY,
    DOUBT_TRANSPONDER,
    DOUBT_NO_POSITION,
    DOUBT_POSITION,
    DOUBT_GEOMETRY,
    DOUBT_RATES,
    DOUBT_NO_SIGNAL,
    FINDING_KINDS,
    FIRST_DOUBT = DOUBT_EMPTY,
};

enum { WHOLE_NETWORK = LIMIT_STATIONS, UNDATED = -1 };

struct check_finding {
    char *text;          /* of its first time; NULL if it was never met */
    int64_t first, last; /* seconds since 1970, or UNDATED */
    uint32_t days, times;
};

/* Starts as zeros. */
struct check_findings {
    struct check_finding all[FINDING_KINDS][WHOLE_NETWORK + 1];
    bool out_of_memory;
};

/* A finding's times rise from call to call. */
void check_findings_add(struct check_findings *findings, enum finding_kind kind, size_t station,
                        int64_t tick, const char *format, ...) PRINTF_LIKE(5, 6);
/* Of the kinds from `first` to before `end`. */
size_t check_findings_count(const struct check_findings *findings, enum finding_kind first,
                            enum finding_kind end);
/* Beyond `most` findings of a kind, only the stations are named. */
void check_findings_print(const struct check_findings *findings, const struct network *network,
                          size_t most, FILE *out);
void check_findings_release(struct check_findings *findings);

static inline struct utc_text tick_text(int64_t tick)
{
    return utc_format(utc_of_tick(tick), 0);
}

/* Writes a name from an archive with its control characters spelt out. */
void check_put_text(const char *text, FILE *out);

#endif
