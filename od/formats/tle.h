/* Two-line element sets. */
#ifndef GEOTDOA_OD_FORMATS_TLE_H
#define GEOTDOA_OD_FORMATS_TLE_H

#include "core/base/notes.h"
#include "od/formats/element_set.h"

enum { TLE_COLUMNS = 69 };

struct tle_text {
    char lines[2][TLE_COLUMNS + 1];
};

/* 1 or 2 if `text` begins as that line of a TLE does, perhaps within quotes, and otherwise 0. */
int tle_line_kind(const char *text);
/* Takes in line `kind`, in its columns or with runs of spaces collapsed. Line 1 comes first. */
bool tle_parse_line(const char *text, int kind, struct element_set *set, struct error *error);

/* Adds every set of the file. A damaged one is left out with a warning, unless no set is whole. */
bool tle_read(const char *path, struct element_sets *list, const struct notes *notes,
              struct error *error);

/* Angles are from 0 to 360. A number that is unknown, or past Alpha-5, is written as
 * IDENTITY_UNKNOWN_NUMBER. Fails if the epoch is outside 1957 to 2056. */
bool tle_format(const struct element_set *set, struct tle_text *text, struct error *error);

#endif
