/* The rules for one peak and for two stations' tunings, which check, inspect, the monitor and the
 * report share. `flags` are those of a row of tdoa/. */
#ifndef GEOTDOA_HOST_DIAGNOSE_RULES_H
#define GEOTDOA_HOST_DIAGNOSE_RULES_H

#include "core/archive/names.h"
#include "host/stages/correlate/tally.h"

/* Whether a second has a row a station, and not one for each pair. */
static inline bool rows_form_star(const struct network *network)
{
    return network->correlator.baselines_of >= 0 || network->correlator.search == SEARCH_BEAM;
}

/* The Q below which a row counts as having no peak. */
static inline double peak_least_q(const struct network *network)
{
    return fmax(network->average.min_q, TALLY_Q_ABOVE_NOISE);
}

/* Whether noise cannot have made it. */
static inline bool peak_is_certain(double q)
{
    return q >= TALLY_Q_CERTAIN;
}

/* Whether a real peak is at an end of the lags; that of noise may be anywhere. */
static inline bool peak_is_at_edge(double q, unsigned flags)
{
    return flags & TDOA_NEAR_EDGE && peak_is_certain(q);
}

/* By over a tenth of the rate: tuners are off by less, and the next transponder is farther. A
 * centre of 0 is unknown. */
static inline bool centres_differ(double a_hz, double b_hz, double rate_hz)
{
    return a_hz != 0 && b_hz != 0 && fabs(a_hz - b_hz) > 0.1 * rate_hz;
}

static inline bool transponders_differ(const char *a_tag, const char *b_tag)
{
    return !name_suits_transponder(a_tag, b_tag) && !name_suits_transponder(b_tag, a_tag);
}

#endif
