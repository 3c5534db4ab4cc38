/* Follows one baseline's TDOA as a line, to tell a lasting step from noise and false peaks. */
#ifndef GEOTDOA_HOST_DIAGNOSE_TREND_H
#define GEOTDOA_HOST_DIAGNOSE_TREND_H

#include <stdbool.h>
#include <stdint.h>

/* Zeroed, it knows nothing. */
struct trend {
    int count;      /* values on the line, up to its memory */
    int64_t time_s; /* of the last of them */
    double tdoa_ns, rate_ns_per_s, variance_ns2;
    int strays;       /* values in a row that were off the line, */
    int alike;        /* how many of the last of those agree, */
    double offset_ns; /* and their mean distance from it */
};

enum trend_verdict {
    TREND_LEARNING,
    TREND_ON_LINE,
    TREND_STRAY,
    TREND_STEPPED, /* by `offset_ns`; the line has moved with it */
};

/* Times rise. */
enum trend_verdict trend_add(struct trend *trend, int64_t time_s, double tdoa_ns);
/* Whether it would notice a step. */
bool trend_is_settled(const struct trend *trend);

#endif
