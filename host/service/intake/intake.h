/* The centre's side of the link, on threads of its own. It checks what stations send, makes each
 * new frame durable in a frame log, hands it on, and acknowledges it. Any thread may call it.
 *
 * A station has one log for each ten-minute block. Before a block's logs grow, the block is marked
 * on disk as unrecorded, and it stays so, through any crash, until the caller settles it. */
#ifndef GEOTDOA_HOST_INTAKE_H
#define GEOTDOA_HOST_INTAKE_H

#include "core/archive/archive.h"
#include "core/link/course.h"
#include "core/link/message.h"

struct intake_block {
    int32_t day;
    int32_t first;  /* its first second; the day's last block also holds second 86400 */
    uint64_t stamp; /* rises whenever frames are stored in the block */
};

struct intake_frame {
    const struct frame *frame; /* its station is spelt as in the list of stations */
    struct record record;
    struct intake_block block; /* its stamp covers this frame and those handed on before it */
    bool is_rival;             /* the log already held a differing frame of that second and tag */
    bool changes_site;  /* the frame before it in the log came from elsewhere, so any of the block's
                           rows may change */
    bool shares_second; /* the log already held a frame of that second, of any tag */
};

/* Each may be NULL, and borrows its arguments. They may call the intake, but not destroy it. */
struct intake_sink {
    /* One call at a time, for each new frame, once readers can see it and before it is
     * acknowledged. While it waits, so do the stations. */
    void (*frame)(void *context, const struct intake_frame *stored);
    /* From another thread, which must not be held up. */
    void (*status)(void *context, const char *station, const struct station_status *status);
    void *context;
    /* On that thread too: fills what the answer to a status is to carry, and returns its size. */
    size_t (*course)(void *context, uint8_t bytes[COURSE_MAX_BYTES]);
};

struct intake_station {
    const char *name;
    const char *public_key; /* NULL if it has none: then it can send only to a centre without */
};

/* Texts and stations are copied. */
struct intake_options {
    const char *listen; /* a port of 0 or * takes any; only loopback is allowed without keys */
    const char *out_dir;
    /* Without keys, both are NULL. `public_key` is only checked against the file, if given. */
    const char *public_key, *secret_key_file;
    const struct intake_station *stations;
    size_t station_count;
    struct intake_sink sink;
    const struct notes *notes; /* borrowed; hears of refusals and store trouble, sparingly */
};

/* Binds, and locks `out_dir` against a second intake. Nothing is taken before intake_start. */
struct intake *intake_create(const struct intake_options *options, struct error *error);
bool intake_start(struct intake *intake, struct error *error);
/* Stores and acknowledges what it holds; then no more callbacks come. All else still works. */
void intake_stop(struct intake *intake);
/* Stops it first. */
void intake_destroy(struct intake **intake);

/* As bound, such as tcp://127.0.0.1:40123; borrowed. */
const char *intake_address(const struct intake *intake);
/* A station's archive, OUT_DIR/frames/STATION, to free(). It exists for every listed station. */
char *intake_folder(const char *out_dir, const char *station, struct error *error);

/* Replaces the list, also for open connections; on failure the old one stays. Frames that were
 * already queued may still come from a station that has left it. */
bool intake_set_stations(struct intake *intake, const struct intake_station *stations, size_t count,
                         struct error *error);

/* The blocks that may hold frames which are not in the tables, oldest first, to free(). */
bool intake_unsettled(struct intake *intake, struct intake_block **blocks, size_t *count,
                      struct error *error);
/* Says that durable tables hold all that the block held at that stamp. Take the stamp before
 * reading the logs. False if more has come since: then the block stays unrecorded. */
bool intake_settle(struct intake *intake, struct intake_block block);

/* Deletes the logs of each day before `day` that has no unrecorded block, and that the backlogs
 * which are arriving have passed; after a restart it waits to hear how far each station is. From
 * then on, also after a restart, frames of such a day are refused: redoing their block would lose
 * its rows. */
bool intake_expire(struct intake *intake, int32_t day, struct error *error);

struct intake_counts {
    uint64_t frames[OUTCOME_COUNT]; /* messages by outcome, but for statuses that were heard */
    uint64_t stored_bytes;
    double heard_s;        /* parallel_clock_s of the last message; NaN if there was none */
    char refusal[256];     /* the reason for the last one, or "" */
    char store_fault[256]; /* why frames cannot be stored; "" once they can again */
};

/* Of a station, or with NULL of everything, which includes what came from no known station. */
struct intake_counts intake_counts(struct intake *intake, const char *station);

#endif
