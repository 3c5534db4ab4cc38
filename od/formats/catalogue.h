/* The original system's orbit catalogue: for each day a heading, and two lines that are a TLE or
 * an EME2000 state. */
#ifndef GEOTDOA_OD_FORMATS_CATALOGUE_H
#define GEOTDOA_OD_FORMATS_CATALOGUE_H

#include <stdio.h>

#include "core/base/error.h"
#include "core/time/utc.h"

struct catalogue_state {
    struct utc epoch;
    int number;      /* in the NORAD catalogue */
    double state[6]; /* EME2000 */
};

struct catalogue_baseline {
    int station_id, reference_id;
};

/* False unless `text` begins as a heading: 0 2015.02.21 12:00:00 */
bool catalogue_parse_heading(const char *text, struct utc *epoch);
/* Whether `text` has the words of line 1 or 2 of a state, and not of a TLE. */
bool catalogue_is_state_line(const char *text);

/* The states of one satellite, rising in epoch: at least one, to free(). `satellite` is its number,
 * or NULL if the file must be of one. */
bool catalogue_read_states(const char *path, const char *satellite, struct catalogue_state **states,
                           size_t *count, struct error *error);

/* `minutes` are those seen by three baselines or more. The caller checks the stream. */
void catalogue_write_heading(FILE *stream, struct utc epoch,
                             const struct catalogue_baseline baselines[], size_t count,
                             int minutes);
void catalogue_write_state(FILE *stream, int number, const double state[6]);

#endif
