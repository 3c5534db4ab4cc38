/* What the names of files, members and folders say. */
#ifndef GEOTDOA_CORE_ARCHIVE_NAMES_H
#define GEOTDOA_CORE_ARCHIVE_NAMES_H

#include <stddef.h>
#include <stdint.h>

#include "core/time/utc.h"

#define SIGMF_META ".sigmf-meta"
#define SIGMF_DATA ".sigmf-data"

/* A slot numbers the UTC seconds from 1970, with room for a leap second in every day. */
enum { SLOTS_A_DAY = UTC_DAY_S + 1, NO_SLOT = -1, TAG_SIZE = 256 };

static inline int64_t slot_of(int32_t day, int32_t second)
{
    return (int64_t)day * SLOTS_A_DAY + second;
}

static inline int32_t slot_day(int64_t slot)
{
    return (int32_t)(slot / SLOTS_A_DAY);
}

static inline int32_t slot_second(int64_t slot)
{
    return (int32_t)(slot % SLOTS_A_DAY);
}

/* The last part of a path, with either kind of slash. */
const char *name_base(const char *path, size_t length);
/* The first YYYYMMDD_HHMMSS or YYYYMMDDTHHMMSS in the last part of a path, or NO_SLOT. */
int64_t name_slot(const char *path, size_t length);
/* Copies the transponder from the last part of `path` that reads YYYYMM[DD]transponder-alias; `tag`
 * is left alone if there is none. */
void name_transponder(const char *path, size_t length, char tag[TAG_SIZE]);
/* Whether frames with that tag are wanted; with no tag, or NULL for `chosen`, they are. */
bool name_suits_transponder(const char *tag, const char *chosen);

#endif
