/* What the service has still to do, and when. Any thread may call it, and is told the time, so that
 * it holds no clock. docs/reference/centre.md gives the rules as an operator sees them.
 *
 * It keeps no frames: all work reads the frame logs. A stored frame makes its second *open* if that
 * is after the frontier, which is the last second that was correlated in order, and *late* if not.
 * Either way some work that is taken afterwards writes that second, and no work that was taken
 * before can write it later. A block is forgotten once every result follows from its frames. */
#ifndef GEOTDOA_HOST_SERVICE_SCHEDULE_WORK_QUEUE_H
#define GEOTDOA_HOST_SERVICE_SCHEDULE_WORK_QUEUE_H

#include "core/settings/network.h"
#include "host/service/intake/intake.h"

enum { WORK_QUEUE_DAY_BLOCKS = UTC_DAY_S / BLOCK_S };

struct work_queue *work_queue_create(struct error *error);
void work_queue_destroy(struct work_queue **queue);
/* Borrowed until the next call, and needed before all that follows. */
void work_queue_set_network(struct work_queue *queue, const struct network *network);

/* Sets `*completes` if the second now has all its stations. In a fleet that cannot be told, as
 * a station may hear any number of satellites, so each second waits for service.wait_s. */
bool work_queue_add_frame(struct work_queue *queue, const struct intake_frame *stored, double now_s,
                          bool *completes, struct error *error);
/* For an unrecorded block. Unless the work queue holds it already, all of it is late. */
bool work_queue_recover(struct work_queue *queue, struct intake_block block, struct error *error);
/* No more frames will come: all is due now, and what fails is not tried again. */
void work_queue_finish(struct work_queue *queue);

/* Seconds to correlate. Each kind has at most one under way. */
enum work_kind { WORK_CURRENT, WORK_LATE };

struct work {
    enum work_kind kind;
    int32_t day;
    size_t count;
    struct work_span {
        int32_t first, last;        /* within one block; a leap second goes with 86399 */
        bool written, partly;       /* the taker's to set: for all satellites, or for some */
    } spans[WORK_QUEUE_DAY_BLOCKS]; /* rising */
    uint64_t satellites; /* bit N % 64 is set if the fleet's satellite N may have frames in them */
    /* The taker's to set: */
    int32_t last_row; /* the second of the table's last row, or -1 */
    double retry_s;   /* how long the spans that were not written should wait */
};

/* False if none is due. */
bool work_queue_take_work(struct work_queue *queue, enum work_kind kind, double now_s,
                          struct work *work);
void work_queue_end_work(struct work_queue *queue, const struct work *work, double now_s);

/* A day whose later results are to be renewed; one at a time. */
struct update {
    int32_t day;
    int32_t changed_from; /* the first second whose rows are new, or -1 */
    /* Blocks whose frames are all in tdoa/. With any, the orbit is due too, and then they settle.
     */
    struct intake_block blocks[WORK_QUEUE_DAY_BLOCKS];
    size_t count;
    bool orbit_is_due; /* also while one satellite's failure keeps blocks from settling */
};

/* From the best to the worst. */
enum update_result {
    UPDATE_DONE,
    UPDATE_UNREAD, /* done, unless a row that was being appended is why tdoa/ gave nothing */
    UPDATE_FAILED,
};

bool work_queue_take_update(struct work_queue *queue, double now_s, struct update *update);
/* True if the update's blocks are to be settled. */
bool work_queue_end_update(struct work_queue *queue, const struct update *update,
                           enum update_result result, double now_s);

struct work_queue_state {
    size_t blocks; /* with anything left to do */
    bool has_frontier;
    struct utc frontier;
};

struct work_queue_state work_queue_state(struct work_queue *queue);

#endif
