/* One station's recordings as frames, whatever their format.
 *
 * An archive is the folder or file that a station's settings name. A frame is the samples of one
 * second's pulse, a tag names its transponder, and a skip is something that was left out.
 *
 * An archive knows its files and the span of each. An index lists the frames of part of a day.
 * Both are read-only once made, so any number of threads may read frames, each with a reader of
 * its own. Damaged input is not an error: it goes to a skip sink, and the work goes on. */
#ifndef GEOTDOA_CORE_ARCHIVE_H
#define GEOTDOA_CORE_ARCHIVE_H

#include "core/base/notes.h"
#include "core/base/owner.h"
#include "core/frame/record.h"
#include "core/frame/verdict.h"
#include "core/text/text_reader.h"
#include "core/time/day_set.h"
#include "core/time/utc.h"

/* A day is cut into blocks of ten minutes. The service keeps a log for each, no chunk of a
 * correlation crosses one, and each is judged alone for whether it holds frames of two sites. */
enum { BLOCK_S = 600 };

/* Something that was left out. The texts are borrowed for the call. */
struct skip {
    const char *station;
    const char *file;   /* relative to the archive's own folder */
    const char *member; /* "" for a whole file */
    const char *reason;
    bool damaged; /* false for what is sound but not wanted, such as a repeated frame */
    bool dated;
    int32_t day, second; /* if dated */
    bool unreadable;     /* damaged only in that the system would not read it */
    bool other_site;     /* a sound frame, but not known to be from the station's own site */
};

struct skip_sink {
    void (*take)(void *context, const struct skip *skip);
    void *context;
};

/* The names of a folder's files near some weeks. With it, one who opens an archive for each day in
 * turn seldom lists the folder. It starts as zeros. */
struct archive_names {
    int64_t first, end; /* the slots that it serves */
    struct archive_name {
        char *name;
        int64_t slot;
    } * all;
    size_t count, capacity;
};
void archive_names_release(struct archive_names *names);

/* Spares whoever opens a growing frame log again and again its early records. Start it zeroed. */
struct log_cursor {
    int64_t slot;                    /* all records before `at` are of earlier slots */
    uint64_t at;                     /* of a record, */
    uint8_t head[RECORD_HEAD_BYTES]; /* by which the log is known again */
};

/* The texts are borrowed until the archive is closed. */
struct archive_options {
    const char *station;
    const char *path;        /* a folder or a file */
    const char *transponder; /* as for transponder_at; NULL: the archive must hold only one */
    bool every_transponder;  /* then all frames are wanted, for archive_read_all */
    /* In a fleet, whose frames these are. A neighbour's are passed over in silence. May be NULL. */
    enum owner (*owner_of)(const void *context, const char *station, const char *tag,
                           struct utc time);
    const void *owner_context;
    struct utc_span span; /* nothing outside it is indexed or reported */
    uint32_t cut_samples; /* frame length for a continuous recording, */
    double cut_offset_s;  /* and where after each whole second it starts */
    const struct notes *notes;
    const char *only; /* the one file of the folder to read, which need not exist; NULL for all */
    struct log_cursor *cursor; /* for that file; may be NULL. Listing and indexing move it */
    /* Of the files with a time in their names, only those of these days are opened. NULL for those
     * near the span. */
    const struct day_set *name_days;
    struct archive_names *names; /* may be NULL, and is with `name_days` */
    /* Where the settings put the station, to choose between frames of two sites. May be NULL. */
    struct geodetic (*place_at)(const void *context, struct utc time);
    /* Its sample clock's true rate over the stated one, for counting seconds. NULL for 1. */
    double (*rate_ratio_at)(const void *context, struct utc time);
    const void *place_context; /* of both */
};

/* Reports unusable files to `skips`. */
struct archive *archive_open(const struct archive_options *options, const struct skip_sink *skips,
                             struct error *error);

/* Frames that are in no file. */
struct frame_supply {
    const int64_t *slots; /* their seconds, as in names.h, rising */
    size_t count;
    /* Called from any thread. `frame` comes with its time, and all else unknown. `*room` is that
     * thread's, NULL at first, and is freed with its reader. */
    enum verdict (*read)(const void *context, size_t index, void **room, struct frame *frame,
                         struct error *error);
    const void *context;
};

/* An archive of those, which are borrowed. It lists no days. */
struct archive *archive_open_supplied(const char *station, const struct frame_supply *supply,
                                      struct error *error);
void archive_close(struct archive **archive);
/* The days within the span that may hold frames, rising; borrowed. */
size_t archive_days(const struct archive *archive, const int32_t **days);
/* About how many frames the span holds, for a progress bar. */
uint64_t archive_frame_estimate(const struct archive *archive);
/* The transponder that its frames are tagged with, or NULL; borrowed. */
const char *archive_tag(const struct archive *archive);

/* Seconds `first` to `last` (86400 at most) of a day. Memory is in proportion to its frames. */
struct archive_index *archive_index_create(const struct archive *archive, int32_t day,
                                           int32_t first, int32_t last, struct error *error);
void archive_index_destroy(struct archive_index **index);
/* How many of its frames, repeats included, are before that second. */
size_t archive_index_find(const struct archive_index *index, int32_t second);
/* The first second from `second` on that may have a frame, or -1. */
int32_t archive_index_next(const struct archive_index *index, int32_t second);

/* One thread's buffers; it serves any number of archives. */
struct archive_reader *archive_reader_create(struct error *error);
void archive_reader_destroy(struct archive_reader **reader);

/* The frame of one second, borrowed until the reader's next use, or READ_END if there is no usable
 * one. Damaged, constant and repeated frames, and another site's, go to `skips`. `origin` is
 * filled, but for its reason, so that the caller can list the frame too. */
enum read_result archive_read(struct archive_reader *reader, const struct archive_index *index,
                              int32_t second, struct frame *frame, struct skip *origin,
                              const struct skip_sink *skips, struct error *error);

struct frame_sink {
    bool (*take)(void *context, const struct frame *frame, struct error *error);
    void *context;
};

/* For a copy that loses nothing: gives every differing frame of one second that can be decoded,
 * constant ones too. Damaged ones and exact repeats go to `skips`. */
bool archive_read_all(struct archive_reader *reader, const struct archive_index *index,
                      int32_t second, const struct frame_sink *frames,
                      const struct skip_sink *skips, struct error *error);

#endif
