/* What the report keeps of a table in skipped/. Zeroed, it is empty. */
#ifndef GEOTDOA_HOST_REPORT_SKIPS_H
#define GEOTDOA_HOST_REPORT_SKIPS_H

#include "core/base/error.h"
#include "core/time/utc.h"

struct skips {
    double alone;    /* frames with no partner */
    double unusable; /* damaged input, and pairs that gave no row */
    /* The latest of those: */
    char station[128], reason[256];
};

/* Adds the rows within `span`, and those that have no time. */
bool skips_read(struct skips *skips, const char *path, struct utc_span span, struct error *error);
/* `from` is the later. */
void skips_merge(struct skips *to, const struct skips *from);

#endif
