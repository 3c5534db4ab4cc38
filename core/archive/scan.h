/* The one pass over an archive's files: it finds each, unpacks it, tells its format and lists its
 * pieces. A visitor keeps what it needs: archive.c where the frames of a span are, and inventory.c
 * a few numbers a day. */
#ifndef GEOTDOA_CORE_ARCHIVE_SCAN_H
#define GEOTDOA_CORE_ARCHIVE_SCAN_H

#include <sys/stat.h>

#include "core/archive/format.h"

/* A file with a time in its name is taken to hold frames from a day before it to two days after.
 * That is what lets a short run leave most of a long archive unopened. */
enum { NAME_LEAD = SLOTS_A_DAY, NAME_TRAIL = 2 * SLOTS_A_DAY };

struct scanned_file {
    const char *path;
    const char *name;          /* the end of `path`: relative to the archive */
    int64_t name_slot;         /* or NO_SLOT */
    bool in_folder;            /* false if the archive is this one file */
    char folder_tag[TAG_SIZE]; /* the transponder that its folders name, or "" */
    struct stat status;        /* once it is open; zero if it cannot be opened */
    size_t format;             /* once a piece is taken, */
    bool compressed;           /* as this is */
};

/* Whether a file with that time in its name, or none, may hold frames of these slots. */
static inline bool name_is_near(int64_t name_slot, int64_t first, int64_t last)
{
    return name_slot == NO_SLOT ||
           (name_slot - NAME_LEAD <= last && name_slot + NAME_TRAIL >= first);
}

/* Warns of a frame that is further than that from the time in its file's name, unless `*warned`. */
void scan_warn_if_misnamed(const struct scanned_file *file, int64_t slot, const struct notes *notes,
                           bool *warned);

/* The slots of a span's ends. */
int64_t slot_from(struct utc from);
int64_t slot_to(struct utc to);

struct scan_visitor {
    /* Sets whether the file is to be opened. */
    bool (*meet)(void *context, const struct scanned_file *file, bool *wanted, struct error *error);
    /* `tag` is the piece's transponder, or "". */
    bool (*take)(void *context, const struct scanned_file *file, const struct piece *piece,
                 const char *tag, struct error *error);
    /* After a recording's last piece. May be NULL. */
    void (*leave)(void *context, const struct scanned_file *file);
    /* Of the file last met or, with NULL for `file`, of a folder. */
    void (*skip)(void *context, const struct scanned_file *file, const struct skip *skip);
    void *context;
};

/* Does not heed the transponder of `options`, nor its span unless it has `names`. */
bool scan_archive(const struct archive_options *options, const struct scan_visitor *visitor,
                  struct error *error);

/* Opens a file without waiting on a pipe or a device; -1 with errno on failure. */
int archive_open_file(const char *path, struct stat *status);

#endif
