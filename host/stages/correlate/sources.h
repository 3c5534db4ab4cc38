/* The stations' archives, opened for one job. */
#ifndef GEOTDOA_HOST_STAGES_CORRELATE_SOURCES_H
#define GEOTDOA_HOST_STAGES_CORRELATE_SOURCES_H

#include "core/archive/archive.h"
#include "host/results/keep.h"
#include "host/results/skipped.h"
#include "host/stages/correlate/tally.h"

struct sources {
    /* The caller may set these three first, as in struct archive_options. */
    const char *only;
    struct log_cursor *cursors; /* one a station */
    const struct day_set *name_days;
    struct archive **archives; /* one a station */
    size_t count;
    struct utc_span span; /* the job's, in whole seconds */
    int32_t *days;        /* that have a frame or a skipped file, rising */
    size_t day_count;
    double frames_expected;             /* of the whole job, for its progress bar */
    struct skipped_list dated, undated; /* what opening skipped; `dated` is sorted */
};

/* Counts what it skips in `tally`, unless that is NULL. `sources` starts zeroed, and is to be
 * closed after a failure too. */
bool sources_open(struct sources *sources, const struct job *job, struct tally *tally,
                  struct error *error);
void sources_close(struct sources *sources);

/* That of the settings, or else the first that the frames are tagged with, or NULL; borrowed. */
const char *sources_transponder(const struct sources *sources, const struct job *job);
/* Reads the frames of those seconds only to learn which can be, and adds them to `*frames`. */
bool sources_scan(const struct sources *sources, int32_t day, int32_t first, int32_t last,
                  struct presence *read, uint64_t *frames, struct error *error);

/* The span in whole seconds; a leap second goes with 23:59:59. */
struct utc_span sources_whole_seconds(struct utc_span span);
/* How the job reads the archive of that station. */
struct archive_options sources_options(const struct job *job, size_t index);

/* The context of sources_list_skip. A sink cannot fail, so its owner looks at `failed` after. */
struct skip_lister {
    struct skipped_list *list;
    uint64_t *counts; /* by enum tally_count */
    bool failed;
    struct error *error;
    size_t other_sites; /* of the skips so far */
};

/* For a struct skip_sink. */
void sources_list_skip(void *lister, const struct skip *skip);

#endif
