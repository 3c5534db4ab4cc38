/* The insides of an inventory, shared by the files that take it and store it. */
#ifndef GEOTDOA_CORE_ARCHIVE_INVENTORY_PARTS_H
#define GEOTDOA_CORE_ARCHIVE_INVENTORY_PARTS_H

#include "core/archive/inventory.h"

/* The files with one date in their names. Those with none are in no group, and always opened.
 * The stored form calls a group a "shelf". */
struct file_group {
    int32_t day;
    uint64_t kept_stamp; /* of the files when their holdings were listed; 0 if not to be trusted */
    uint64_t stamp;      /* of the files now, if they are looked at */
    uint64_t cut;        /* how its continuous recordings were cut then; 0 if it has none */
    bool looked_at, stale;
};

enum { NO_GROUP = -1 };

/* What one group holds of one day and transponder. */
struct holding {
    int32_t group;
    int64_t first, last; /* slots */
    uint64_t stamp, frames;
    bool is_cut;
    char *tag;
};

struct inventory {
    struct archive_options options;
    int64_t first, last;       /* the span, as slots */
    struct file_group *groups; /* by day */
    size_t group_count, group_capacity;
    struct holding *holdings; /* by first slot, once taken */
    size_t holding_count, holding_capacity;
    bool has_news;
};

/* Adds the group if it is new. The pointer holds until the next is added. */
struct file_group *inventory_group(struct inventory *inventory, int32_t day, struct error *error);
/* Copies the tag. */
bool inventory_add_holding(struct inventory *inventory, struct holding holding,
                           struct error *error);
/* Reads into an empty inventory. What cannot be read is taken as not known. */
bool inventory_recall(struct inventory *inventory, const char *path, struct error *error);

#endif
