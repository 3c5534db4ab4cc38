/* The reasons in skipped/ that a sound archive gives too. The table has no other mark for them, so
 * each begins with one of these texts, which old tables hold and which must not change. */
#ifndef GEOTDOA_CORE_ARCHIVE_HARMLESS_H
#define GEOTDOA_CORE_ARCHIVE_HARMLESS_H

#define HARMLESS_ALONE "no partner"
#define HARMLESS_LEAP_SECOND "the leap second"
#define HARMLESS_DUPLICATE "a duplicate: the same"
#define HARMLESS_STRAY_FILE "not a zip"
#define HARMLESS_STRAY_MEMBER "a stray member"
#define HARMLESS_STRAY_TAR "a tar that holds no"
#define HARMLESS_SPECIAL_FILE "not an ordinary file"
#define HARMLESS_LINK "a link to a folder"
#define HARMLESS_OTHER_TAG "holds frames of another transponder"
#define HARMLESS_END "the recording ends"
#define HARMLESS_NO_SAMPLES "core:metadata_only"
#define HARMLESS_BETWEEN_SECONDS "no second's frame starts"
#define HARMLESS_SECOND_BURST "a second burst"

#define HARMLESS_REASONS                                                                           \
    HARMLESS_ALONE, HARMLESS_LEAP_SECOND, HARMLESS_DUPLICATE, HARMLESS_STRAY_FILE,                 \
        HARMLESS_STRAY_MEMBER, HARMLESS_STRAY_TAR, HARMLESS_SPECIAL_FILE, HARMLESS_LINK,           \
        HARMLESS_OTHER_TAG, HARMLESS_END, HARMLESS_NO_SAMPLES, HARMLESS_BETWEEN_SECONDS,           \
        HARMLESS_SECOND_BURST

#endif
