/* The transponders that an archive holds, and whether the settings choose one of them. */
#ifndef GEOTDOA_CORE_ARCHIVE_TRANSPONDERS_H
#define GEOTDOA_CORE_ARCHIVE_TRANSPONDERS_H

#include "core/archive/archive.h"
#include "core/archive/names.h"

enum { MOST_TRANSPONDERS = 8 }; /* named in a message */

/* Zeroed, it is empty. */
struct transponders {
    char tags[MOST_TRANSPONDERS][TAG_SIZE];
    size_t count;
    bool any_wanted;
};

/* Returns whether frames with this tag, which may be "", are wanted. */
bool transponders_meet(struct transponders *met, const struct archive_options *options,
                       const char *tag);
/* Fails if several suit the options, and warns if none does. */
bool transponders_check(const struct transponders *met, const struct archive_options *options,
                        struct error *error);

#endif
