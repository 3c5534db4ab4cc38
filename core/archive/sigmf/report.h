/* Where what is wrong with one recording is said. Nothing is, unless the listing asks for it. */
#ifndef GEOTDOA_CORE_SIGMF_REPORT_H
#define GEOTDOA_CORE_SIGMF_REPORT_H

#include "core/archive/format.h"

struct sigmf_report {
    const struct listing *listing;
    const struct notes *notes;
    const char *path, *member; /* of the file, and of the recording in it or "" */
};

/* Lists something as left out, under the second `gps_s` or, with SIGMF_UNDATED, under none. */
void sigmf_report_skip(const struct sigmf_report *report, int64_t gps_s, bool damaged,
                       const char *format, ...) PRINTF_LIKE(4, 5);
void sigmf_report_warn(const struct sigmf_report *report, const char *text);

#define SIGMF_UNDATED INT64_MIN

/* NO_SLOT for a time that a frame cannot have. */
int64_t sigmf_slot(int64_t gps_s);

#endif
