/* The states between those of a table, where they can be had to about a metre beyond the table's
 * own scatter. docs/design/orbit-fit.md has the method. */
#ifndef GEOTDOA_OD_INTERPOLATION_H
#define GEOTDOA_OD_INTERPOLATION_H

#include "od/motion/state_table.h"

/* Takes over `table`, which has a segment, even on failure. `name` is for the messages; it and
 * `earth` are borrowed. Fails if the states are not those of a satellite. */
struct interpolation *interpolation_create(struct state_table *table, const char *name,
                                           const struct earth *earth, const struct notes *notes,
                                           struct error *error);
void interpolation_destroy(struct interpolation **self);

/* The last that holds `time`, or NULL. */
const struct state_segment *interpolation_segment(const struct interpolation *self,
                                                  struct tai time);
/* The EME2000 state, from that segment. Fails outside the segments, across a
 * gap, and between two states that have a burn between them. For one thread at a time. */
bool interpolation_state(struct interpolation *self, struct tai time, double eme2000[6],
                         struct error *error);

#endif
