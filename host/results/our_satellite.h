/* Whether a user's table is of the satellite that the settings name. */
#ifndef GEOTDOA_HOST_RESULTS_OUR_SATELLITE_H
#define GEOTDOA_HOST_RESULTS_OUR_SATELLITE_H

#include "core/settings/network.h"
#include "core/table/table_reader.h"

/* `mark` is a name, a catalogue number or a designator. One of a sort that the settings do not give
 * is taken for ours. */
bool our_satellite_is(const struct satellite_settings *ours, const char *mark);
/* How rows go to the satellites of a fleet, by their places: to all if `network` is the whole, else
 * to that one. Zeroed for a lone satellite. A table that `is_of_run`, and not of the settings, need
 * not name a satellite that --satellite chose. */
struct table_choice our_satellite_choice(const struct network *network, bool is_of_run);
/* Has a typed table, which may be NULL, choose so, or for a lone satellite refuse a row of another.
 * `network` is borrowed. */
void our_satellite_demand(struct table_reader *table, const struct network *network,
                          bool is_of_run);

#endif
