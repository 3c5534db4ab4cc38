/* Which days of a table of fixes get an orbit, and from which fixes. */
#ifndef GEOTDOA_HOST_TOOLS_FIXES_ARCS_H
#define GEOTDOA_HOST_TOOLS_FIXES_ARCS_H

#include "od/fixes/fix.h"

struct fix_arc {
    int32_t day;
    size_t first, end; /* the fixes that are fitted */
    /* Of those, the day's own, and the few of a neighbouring day that is too short for an orbit. */
    size_t own_first, own_end;
    struct utc epoch;     /* noon, or as near to it as the fixes reach */
    struct utc_span span; /* the whole hours round the fixes */
};

/* Rising, to free(). An arc is `arc_days` long, and centred on its day as far as the table goes. */
struct fix_arc *fix_arcs_make(const struct earth *earth, struct fixes fixes, int arc_days,
                              size_t *count, struct error *error);

#endif
