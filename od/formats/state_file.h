/* The files that list states: OEM, SP3 and Intelsat's. */
#ifndef GEOTDOA_OD_FORMATS_STATE_FILE_H
#define GEOTDOA_OD_FORMATS_STATE_FILE_H

#include "od/formats/identity.h"
#include "od/formats/orbit_file.h"
#include "od/motion/covariance.h"

struct state_file {
    const char *path;
    const char *satellite; /* which one is wanted; NULL if the file must be of one */
    const struct earth *earth;
    const struct notes *notes;
    /* What is read: the states as they stand, in at least one segment. Release them even after a
     * failure. */
    struct state_table table;
    struct identity identity;
    bool with_covariance;                 /* whether to read these too: */
    struct timed_covariance *covariances; /* to free() */
    size_t covariance_count, covariance_capacity;
};

typedef bool state_file_reader(struct state_file *file, struct error *error);

/* NULL if that kind lists no states. */
state_file_reader *state_file_reader_of(enum orbit_kind kind);

/* For where a file was joined to the one before: its first state, at `time`, begins a segment
 * unless it follows on. */
void state_file_join(struct state_file *file, struct tai time);

#endif
