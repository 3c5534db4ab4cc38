/* Copying the stations' archives into another format, with settings to go with the copy. */
#ifndef GEOTDOA_HOST_TOOLS_PACK_COPY_H
#define GEOTDOA_HOST_TOOLS_PACK_COPY_H

#include "core/archive/archive.h"
#include "host/results/job.h"

/* One station's share of one hour. */
struct copy_part {
    const struct station *station; /* its `archive` is the folder to write in */
    int32_t day, first, last;
    struct archive_reader *reader; /* free for the writer's use at the commit */
    /* For the writer to set: */
    uint64_t frames, bytes;
    bool shares_folder; /* with another transponder's frames */
};

struct copy_format {
    const char *command; /* for messages, and for the mark in the settings */
    const char *folder;  /* within the job's, for the stations' folders */
    bool every_frame;    /* constant frames and all the rivals of a second too */
    /* A writer serves one part, which it borrows, and gets one frame or more, in order of time. */
    void *(*create)(struct copy_part *part, struct error *error);
    bool (*take)(void *writer, const struct frame *frame, struct error *error);
    bool (*commit)(void *writer, struct error *error);
    void (*destroy)(void *writer);
};

/* Adds to what the folder holds. Never writes into an archive, or over settings that it did not
 * write. */
bool copy_archives(const struct job *job, const struct copy_format *format,
                   struct stage_summary *summary, struct error *error);

#endif
