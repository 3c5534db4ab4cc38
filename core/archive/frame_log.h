/* Writing a frame log: records one after another, in any order. An archive reads it.
 *
 * A commit ends the log with a table of the records just written, so that readers need not visit
 * each. A log that lacks one, after a crash or while it grows, is read all the same. */
#ifndef GEOTDOA_CORE_ARCHIVE_FRAME_LOG_H
#define GEOTDOA_CORE_ARCHIVE_FRAME_LOG_H

#include "core/frame/record.h"

#define FRAME_LOG_EXTENSION ".frames"

enum frame_log_mode {
    FRAME_LOG_APPEND,  /* to what is there, even a torn record; fails if another writer has it */
    FRAME_LOG_REPLACE, /* the file appears at the commit, whole */
};

/* Where seconds `first` to `last` of a day go below a station's folder, to free(). */
char *frame_log_path(const char *folder, int32_t day, int32_t first, int32_t last,
                     struct error *error);

/* Makes the folders that `path` needs. After any failure the log can only be destroyed. */
struct frame_log *frame_log_create(const char *path, enum frame_log_mode mode, struct error *error);
/* `record` comes from record_encode, or has passed record_decode. */
bool frame_log_append(struct frame_log *log, struct record record, struct error *error);
/* Returns once all that was appended is on the disk and readers can see it. */
bool frame_log_sync(struct frame_log *log, struct error *error);
/* The last call before frame_log_destroy. */
bool frame_log_commit(struct frame_log *log, struct error *error);
void frame_log_destroy(struct frame_log **log);

#endif
