/* A network.ini made from the run file of the Mykolaiv network's own correlator. */
#ifndef GEOTDOA_HOST_IMPORT_H
#define GEOTDOA_HOST_IMPORT_H

#include <stdio.h>

#include "core/base/notes.h"

struct import_options {
    const char *run_file;
    const char *root;        /* where the archives are; NULL for the run file's folder */
    const char *transponder; /* NULL for the commonest in the run's span */
    const char *target;      /* a file, or a folder for network.ini; NULL to print to `out` */
    bool replace;            /* a target that exists */
};

/* What the user must confirm goes to the notes, and into the settings as comments. */
bool import_run_file(const struct import_options *options, FILE *out, const struct notes *notes,
                     struct error *error);

#endif
