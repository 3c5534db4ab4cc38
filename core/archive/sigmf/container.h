/* A container holds a recording's metadata and dataset: it is a folder, or a tar. */
#ifndef GEOTDOA_CORE_SIGMF_CONTAINER_H
#define GEOTDOA_CORE_SIGMF_CONTAINER_H

#include <jansson.h>

#include "core/archive/format.h"
#include "core/archive/tar.h"

struct container {
    char *path;       /* of the file that the archive came upon */
    const char *name; /* the last part of that */
    bool in_folder;   /* it was found in a folder, and not named by the user */
    bool is_tar;
    struct tar tar;
    struct file_view *view; /* on that file, or on what it unpacks to */
};

/* Where a file's bytes are. */
struct container_file {
    char *path; /* to free(); NULL within a tar */
    uint64_t offset, size;
    int64_t changed_ns;
};

/* As yet without a tar's list. To be closed after a failure too. */
bool container_open(struct container *container, const struct recording *recording,
                    struct error *error);
void container_close(struct container *container);

/* Names are relative to the folder or the tar. A file that is not there is VERDICT_DAMAGED. */
enum verdict container_find(const struct container *container, const char *name,
                            struct container_file *file, struct error *error);
enum verdict container_load_json(const struct container *container, const char *name, json_t **json,
                                 struct error *error);

bool container_name_ends(const char *name, const char *ending);
/* `name` with another extension, to free(). */
char *container_sibling(const char *name, const char *extension, struct error *error);
/* The name of the dataset of the metadata `name`, to free(). */
char *container_dataset(const char *name, const json_t *json, struct error *error);

#endif
