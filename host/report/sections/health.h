/* How a station did, judged by its best baseline, since a bad partner spoils only one. */
#ifndef GEOTDOA_HOST_REPORT_HEALTH_H
#define GEOTDOA_HOST_REPORT_HEALTH_H

#include "host/report/gather/overview.h"

/* A share or a mean of no rows is NaN. */
struct station_totals {
    double rows;
    double seconds; /* usable */
    double good_share, best_rating;
    double at_edge, in_doubt, clipped; /* shares that every one of its baselines reaches */
    double last_s, last_good_s;
};

struct station_totals health_totals(const struct sums *sums, size_t station);

/* On the last day, from the worst to the best. */
enum health {
    HEALTH_SILENT,
    HEALTH_NO_PEAK,
    HEALTH_STOPPED,
    HEALTH_FAULTY,
    HEALTH_WEAK,
    HEALTH_GOOD,
    HEALTHS
};

enum health health_of(const struct overview *overview, size_t station);
const char *health_name(enum health health);
bool health_is_dead(enum health health);

/* Under this share of good rows a baseline has only noise; under the next it is weak. */
#define HEALTH_NOISE_SHARE 0.1
#define HEALTH_WEAK_SHARE 0.8

#endif
