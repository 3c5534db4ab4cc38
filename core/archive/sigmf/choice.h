/* Which recordings of a tar or a collection are one station's. */
#ifndef GEOTDOA_CORE_SIGMF_CHOICE_H
#define GEOTDOA_CORE_SIGMF_CHOICE_H

#include "core/archive/sigmf/container.h"

/* Zeroed, it is empty. */
struct sigmf_choice {
    char **names; /* of their metadata, in the container */
    size_t count, capacity;
    bool certain; /* the station's name is exactly theirs, or their folder's */
};

/* Takes `name`, which may be NULL after a failure. */
bool sigmf_choice_add(struct sigmf_choice *choice, char *name, struct error *error);
bool sigmf_choice_add_tar(struct sigmf_choice *choice, const struct tar *tar, struct error *error);
bool sigmf_choice_add_streams(struct sigmf_choice *choice, const json_t *collection,
                              struct error *error);
/* Keeps those whose names fit the station best: all, if none does. */
void sigmf_choice_narrow(struct sigmf_choice *choice, const char *station);
/* Whether one of the names fits the station, and the other does not. */
bool sigmf_names_conflict(const char *name, const char *other, const char *station);
void sigmf_choice_release(struct sigmf_choice *choice);

#endif
