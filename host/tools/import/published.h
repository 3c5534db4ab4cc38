/* What M. P. Kaliuzhnyi's dissertation (Mykolaiv Astronomical Observatory, 2017) gives of the
 * network, and a run file does not. Values are as network.ini spells them. */
#ifndef GEOTDOA_HOST_IMPORT_PUBLISHED_H
#define GEOTDOA_HOST_IMPORT_PUBLISHED_H

#include "core/time/utc.h"

#define PUBLISHED_RATE_RATIO "0.97655"
/* Until then the rate was 25.6 MHz and the PPS offsets 0, so two frames shared only a half. */
#define PUBLISHED_EARLY_END "2014-06-22T16:00:34Z"

enum { PUBLISHED_SITES = 7, PUBLISHED_EARLY_WINDOW = 4768, PUBLISHED_WINDOW = 8090 };

struct published_site {
    const char *name;
    int id; /* -1 for Odesa, which was in the first, two-station years alone */
    const char *latitude_deg, *longitude_deg;
    const char *height_m; /* of the town: none is published */
    const char *delay_m;
    const char *doubt; /* of its own, or NULL */

    const char *spellings[7]; /* other than `name`; ends with NULL */
};

extern const struct published_site published_sites[PUBLISHED_SITES];

/* The site that the last such word of a path names, or NULL. */
const struct published_site *published_site_in(const char *path);

struct published_satellite {
    const char *name; /* or NULL */
    int norad;        /* or 0 */
    double longitude_deg;
};

/* By the transponder's tag, which may be NULL, or else by the time when the run ends. */
struct published_satellite published_satellite(const char *tag, struct utc end);

#endif
