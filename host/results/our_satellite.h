/* Whether a user's table is of the satellite that the settings name. */
#ifndef GEOTDOA_HOST_RESULTS_OUR_SATELLITE_H
#define GEOTDOA_HOST_RESULTS_OUR_SATELLITE_H

#include "core/settings/network.h"
#include "core/table/table_reader.h"

/* `mark` is a name, a catalogue number or a designator. One of a sort that the settings do not give
 * is taken for ours. */
bool our_satellite_is(const struct satellite_settings *ours, const char *mark);
/* Has a typed table, which may be NULL, refuse a row of another, or in a fleet pass it over. A
 * table that `is_of_run`, and not of the settings, need not name a satellite that --satellite
 * chose. `ours` is borrowed. */
void our_satellite_demand(struct table_reader *table, const struct satellite_settings *ours,
                          bool is_of_run);

#endif
