/* The transponders that the settings choose, and those that an archive holds. */
#ifndef GEOTDOA_CORE_ARCHIVE_TRANSPONDERS_H
#define GEOTDOA_CORE_ARCHIVE_TRANSPONDERS_H

#include "core/archive/archive.h"
#include "core/archive/names.h"

struct transponder {
    char tag[TAG_SIZE]; /* "" for none */
    struct utc until;   /* the next change, or else the end of utc_span_all */
};

/* `setting` is a tag and then any changes, as in "A, 2016-06-12T12:00:00Z B". It may be NULL. */
struct transponder transponder_at(const char *setting, struct utc time);
/* Fails for changes that are incomplete or out of order. */
bool transponder_check(const char *setting, struct error *error);
/* The length of the setting's tag at that time, or 0 if it does not suit the frame's. */
size_t transponder_fit(const char *setting, const char *tag, struct utc time);
/* The megahertz before the polarisation, in a tag such as DVB-S-13E11541V22000 or
 * DVB-S/11585/V/27500, or else NaN. */
double transponder_frequency_hz(const char *tag);

/* Whose a frame with this tag is, which may be "". */
enum owner transponders_owner(const struct archive_options *options, const char *tag, int64_t slot);
/* The same for frames from one slot to another; of several answers, the first in enum owner. */
enum owner transponders_owner_within(const struct archive_options *options, const char *tag,
                                     int64_t first, int64_t last);

enum { MOST_TRANSPONDERS = 8 }; /* named in a message */

/* Zeroed, it is empty. */
struct transponders {
    struct met_tag {
        char tag[TAG_SIZE];
        struct transponder chosen; /* at the first of its frames */
        bool wanted;
    } met[MOST_TRANSPONDERS];
    size_t count;
    bool any_wanted;
};

/* As transponders_owner, and remembers the tag unless it is a neighbour's. */
enum owner transponders_meet(struct transponders *seen, const struct archive_options *options,
                             const char *tag, int64_t slot);
/* Fails if several suit one choice. Warns if none does, and in a fleet of any that is nobody's. */
bool transponders_check(const struct transponders *seen, const struct archive_options *options,
                        struct error *error);

#endif
