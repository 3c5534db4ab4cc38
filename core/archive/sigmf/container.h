/* The files that belong together: those of one folder, or of one tar. */
#ifndef GEOTDOA_CORE_SIGMF_SHELF_H
#define GEOTDOA_CORE_SIGMF_SHELF_H

#include <jansson.h>

#include "core/archive/format.h"
#include "core/archive/tar.h"

struct shelf {
    char *path;       /* of the file that the archive came upon */
    const char *name; /* the last part of that */
    bool in_folder;   /* it was found in a folder, and not named by the user */
    bool is_tar;
    struct tar tar;
    struct window *window; /* on that file, or on what it unpacks to */
};

/* Where a file's bytes are. */
struct shelf_file {
    char *path; /* to free(); NULL within a tar */
    uint64_t offset, size;
    int64_t changed_ns;
};

/* As yet without a tar's list. To be closed after a failure too. */
bool shelf_open(struct shelf *shelf, const struct recording *recording, struct error *error);
void shelf_close(struct shelf *shelf);

/* Names are relative to the folder or the tar. A file that is not there is VERDICT_DAMAGED. */
enum verdict shelf_find(const struct shelf *shelf, const char *name, struct shelf_file *file,
                        struct error *error);
enum verdict shelf_load_json(const struct shelf *shelf, const char *name, json_t **json,
                             struct error *error);

bool shelf_name_ends(const char *name, const char *ending);
/* `name` with another extension, to free(). */
char *shelf_sibling(const char *name, const char *extension, struct error *error);
/* The name of the dataset of the metadata `name`, to free(). */
char *shelf_dataset(const char *name, const json_t *json, struct error *error);

#endif
