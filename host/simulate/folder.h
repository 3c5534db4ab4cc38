/* The folder that a simulation goes into: it may replace an earlier one, and nothing else. */
#ifndef GEOTDOA_HOST_SIMULATE_FOLDER_H
#define GEOTDOA_HOST_SIMULATE_FOLDER_H

#include "host/simulate/simulate.h"

/* The first line of a network.ini that a later simulation may replace. */
#define FOLDER_SETTINGS_MARK                                                                       \
    "; Written by geotdoa simulate, which replaces it while this line stays."

/* What station keeping did. */
#define FOLDER_BURNS "truth-burns.csv"

/* Removes an earlier simulation's archive, or its averages if those are to be written. Fails with
 * ERROR_USAGE, before any change, if a file of the user's is in the way. */
bool folder_clear(const struct job *job, enum simulate_level level, struct error *error);

#endif
