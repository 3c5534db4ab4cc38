/* The insides of an archive and of its indexes, shared by the files that make and read them. */
#ifndef GEOTDOA_CORE_ARCHIVE_PARTS_H
#define GEOTDOA_CORE_ARCHIVE_PARTS_H

#include <stdatomic.h>

#include "core/archive/scan.h"

/* A file, or a stretch of a long one, with frames in the archive's span. */
struct source {
    char *path;
    const char *folder_tag; /* of pieces that have none of their own; in `path`'s memory */
    int64_t first, last;    /* slots */
    int64_t reach;          /* the greatest `last` up to here, in the archive's order */
    uint64_t from, to;      /* as in struct listing */
    size_t format;
    bool compressed;
};

struct archive {
    struct archive_options options;
    int64_t first, last;    /* the span, as slots */
    size_t name_at;         /* where the relative name starts in a source's path */
    char *tag;              /* of its first frame that has one; NULL if none has */
    struct source *sources; /* by first slot */
    size_t source_count, source_capacity;
    struct day_set days;
    uint64_t frames;
    struct compressed_cache *cache;
    const struct frame_supply *supply; /* in place of files, as its one source; or NULL */
};

/* A source as it was when the index was made. */
struct indexed_file {
    const struct source *source;
    dev_t device;
    ino_t inode;
    uint64_t size;
};

struct index_entry {
    struct piece piece;
    size_t file;
    size_t member_at, tag_at; /* in `members`; 0 stands for no tag */
};

struct archive_index {
    const struct archive *archive;
    int32_t day;
    struct indexed_file *files;
    size_t file_count, file_capacity;
    struct index_entry *entries; /* by slot */
    size_t entry_count, entry_capacity;
    char *members;
    size_t member_bytes, member_capacity;
    /* For each block of the day, once a reader has needed it: 1 more than the metres from the
     * station's place to its nearest frame. */
    atomic_uint *nearest_m;
};

/* Opens the source, or what it unpacks to. `status` is the source's, but for the size. */
enum verdict archive_open_source(const struct archive *archive, const struct source *source,
                                 int *descriptor, struct stat *status, struct error *error);

#endif
