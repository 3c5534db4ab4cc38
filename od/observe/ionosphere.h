/* What an unknown ionosphere can add to the arrivals: patterns over the network and the day, each
 * of which has a factor of 0 +- 1. docs/design/orbit-fit.md gives the model. */
#ifndef GEOTDOA_OD_OBSERVE_IONOSPHERE_H
#define GEOTDOA_OD_OBSERVE_IONOSPHERE_H

#include "od/observe/wavefront.h"

enum { IONOSPHERE_PATTERNS = 17 };

/* Zeroed, there is none. */
struct ionosphere {
    size_t pattern_count; /* 0 or IONOSPHERE_PATTERNS */
    double local_ns;      /* what the patterns leave out at each station */
    double vertical_ns;   /* the delay of a usual content, straight up */
    double north[3], east[3];
};

/* False for NaN, and for a signal so high that the troposphere's weather does more to it. */
bool ionosphere_matters(double frequency_hz);
/* For a satellite near `satellite_m`, in ITRF. */
struct ionosphere ionosphere_over(double frequency_hz, const struct site sites[], size_t count,
                                  const double satellite_m[3]);
/* Sets `pattern_count` delays. */
void ionosphere_patterns_ns(const struct ionosphere *ionosphere, const struct site *site,
                            const double satellite_m[3], struct tai time, double patterns_ns[]);
/* The sigma of one baseline's delay, whatever the hour; 0 unless the ionosphere matters. */
double ionosphere_baseline_ns(double frequency_hz, const struct site ends[2],
                              const double satellite_m[3]);

#endif
