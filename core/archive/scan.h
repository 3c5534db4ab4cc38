/* A look into each file of an archive: which pieces it holds, and what is wrong with it. */
#ifndef GEOTDOA_CORE_ARCHIVE_SURVEY_H
#define GEOTDOA_CORE_ARCHIVE_SURVEY_H

#include <sys/stat.h>

#include "core/archive/format.h"

/* A file with a time in its name is taken to hold frames from a day before it to two days after.
 * That is what lets a short run leave most of a long archive unopened. */
enum { NAME_LEAD = SLOTS_A_DAY, NAME_TRAIL = 2 * SLOTS_A_DAY };

struct surveyed_file {
    const char *path;
    const char *name;          /* the end of `path`: relative to the archive */
    int64_t name_slot;         /* or NO_SLOT */
    bool in_folder;            /* false if the archive is this one file */
    char folder_tag[TAG_SIZE]; /* the transponder that its folders name, or "" */
    struct stat status;        /* once it is open; zero if it cannot be opened */
    size_t format;             /* once a piece is taken, */
    bool compressed;           /* as this is */
};

bool surveyed_file_is_misnamed(const struct surveyed_file *file, int64_t slot);
void surveyed_file_warn_misnamed(const struct surveyed_file *file, const struct notes *notes);

/* The slots of a span's ends. */
int64_t slot_from(struct utc from);
int64_t slot_to(struct utc to);

struct survey_visitor {
    /* Sets whether the file is to be opened. */
    bool (*meet)(void *context, const struct surveyed_file *file, bool *wanted,
                 struct error *error);
    /* `tag` is the piece's transponder, or "". */
    bool (*take)(void *context, const struct surveyed_file *file, const struct piece *piece,
                 const char *tag, struct error *error);
    /* After a file's last piece, while it is still open. May be NULL. */
    void (*leave)(void *context, const struct surveyed_file *file,
                  const struct recording *recording);
    /* Of the file last met or, with NULL for `file`, of a folder. */
    void (*skip)(void *context, const struct surveyed_file *file, const struct skip *skip);
    void *context;
};

/* Heeds neither the span nor the transponder of `options`. */
bool survey_archive(const struct archive_options *options, const struct survey_visitor *visitor,
                    struct error *error);

/* Opens a file without waiting on a pipe or a device; -1 with errno on failure. */
int archive_open_file(const char *path, struct stat *status);

#endif
