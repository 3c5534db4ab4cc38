/* Where the files of a tar lie, so that they can be read in place. */
#ifndef GEOTDOA_CORE_ARCHIVE_TAR_H
#define GEOTDOA_CORE_ARCHIVE_TAR_H

#include "core/file/file_view.h"
#include "core/frame/verdict.h"

struct tar_member {
    char *name;
    uint64_t offset, size; /* a member that is cut short has the size that is there */
    bool sparse;           /* its bytes are not in one piece */
};

/* Zeroed, it is empty. */
struct tar {
    struct tar_member *members; /* by name */
    size_t count, capacity;
};

bool tar_recognise(struct file_view *view);
/* After VERDICT_DAMAGED, `tar` holds the files before the damage. */
enum verdict tar_list(struct file_view *view, struct tar *tar, struct error *error);
/* The last file of that name, or NULL. */
const struct tar_member *tar_find(const struct tar *tar, const char *name);
void tar_release(struct tar *tar);

/* Writes the files of a zip to `descriptor` as a tar. */
enum verdict tar_write_from_zip(struct file_view *view, int descriptor, struct error *error);

#endif
