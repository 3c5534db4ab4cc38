/* The files and frames that an archive's reader passes over, counted by station and reason. */
#ifndef GEOTDOA_HOST_CHECK_LEFT_OUT_H
#define GEOTDOA_HOST_CHECK_LEFT_OUT_H

#include "core/archive/archive.h"

struct left_group {
    size_t station;
    char *reason, *place; /* of the first */
    bool damaged;
    uint64_t count;
    int32_t first_day, last_day; /* the first is the greater if none is dated */
};

/* Starts as zeros but for its first two fields. */
struct left_out {
    size_t station; /* of what left_out_take is given */
    bool apart;     /* each item is a group of its own */
    struct left_group *groups;
    size_t count, capacity;
    bool out_of_memory;
};

/* For a struct skip_sink. */
void left_out_take(void *left_out, const struct skip *skip);
/* Empties `part`. */
void left_out_merge(struct left_out *whole, struct left_out *part);
void left_out_release(struct left_out *left_out);
/* The transponder for which the group was passed over, or NULL. */
const char *left_group_transponder(const struct left_group *group);

#endif
