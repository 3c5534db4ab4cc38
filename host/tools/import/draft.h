/* The settings that an import has worked out, and their text. */
#ifndef GEOTDOA_HOST_IMPORT_DRAFT_H
#define GEOTDOA_HOST_IMPORT_DRAFT_H

#include <stdio.h>

#include "host/tools/import/folders.h"
#include "host/tools/import/run_file.h"

struct draft {
    struct run_file run;
    struct draft_station {
        const struct published_site *site; /* NULL if it is none of the published ones */
        bool by_name;                      /* its path names the site; otherwise only its id does */
        char *name;
        char *archive; /* as the settings give it */
        bool found;
    } stations[LIMIT_STATIONS];
    struct transponders transponders;
    const char *transponder; /* borrowed; NULL if there is none */
};

/* Each thing to confirm is also a note. The caller checks the stream. */
bool draft_write(const struct draft *draft, FILE *stream, const struct notes *notes,
                 struct error *error);

#endif
