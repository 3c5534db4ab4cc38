/* What the service has still to do, and when. Any thread may call it, and is told the time, so that
 * it holds no clock. docs/centre.md gives the rules as an operator sees them.
 *
 * It keeps no frames: all work reads the frame logs. A stored frame makes its second *open* if that
 * is after the frontier, which is the last second that was correlated in order, and *late* if not.
 * Either way some work that is taken afterwards writes that second, and no work that was taken
 * before can write it later. A block is forgotten once every result follows from its frames. */
#ifndef GEOTDOA_HOST_SERVICE_SCHEDULE_WORK_QUEUE_H
#define GEOTDOA_HOST_SERVICE_SCHEDULE_WORK_QUEUE_H

#include "core/settings/network.h"
#include "host/service/intake/intake.h"

enum { LEDGER_DAY_BLOCKS = UTC_DAY_S / INTAKE_BLOCK_S };

struct ledger *ledger_create(struct error *error);
void ledger_destroy(struct ledger **ledger);
/* Borrowed until the next call, and needed before all that follows. */
void ledger_set_network(struct ledger *ledger, const struct network *network);

/* Sets `*completes` if the second now has all its stations. */
bool ledger_add_frame(struct ledger *ledger, const struct intake_frame *stored, double now_s,
                      bool *completes, struct error *error);
/* For an unsettled block. Unless the ledger holds it already, all of it is late. */
bool ledger_recover(struct ledger *ledger, struct intake_block block, struct error *error);
/* No more frames will come: all is due now, and what fails is not tried again. */
void ledger_finish(struct ledger *ledger);

/* Seconds to correlate. Each kind has at most one under way. */
enum work_kind { WORK_CURRENT, WORK_LATE };

struct work {
    enum work_kind kind;
    int32_t day;
    size_t count;
    struct work_span {
        int32_t first, last;    /* within one block; a leap second goes with 86399 */
        bool written;           /* the taker's to set */
    } spans[LEDGER_DAY_BLOCKS]; /* rising */
    /* The taker's to set: */
    int32_t last_row; /* the second of the table's last row, or -1 */
    double retry_s;   /* how long the spans that were not written should wait */
};

/* False if none is due. */
bool ledger_take_work(struct ledger *ledger, enum work_kind kind, double now_s, struct work *work);
void ledger_end_work(struct ledger *ledger, const struct work *work, double now_s);

/* A day whose later results are to be renewed; one at a time. */
struct review {
    int32_t day;
    int32_t changed_from; /* the first second whose rows are new, or -1 */
    /* Blocks whose frames are all in tdoa/. With any, the orbit is due too, and then they settle.
     */
    struct intake_block blocks[LEDGER_DAY_BLOCKS];
    size_t count;
};

enum review_result {
    REVIEW_DONE,
    REVIEW_UNREAD, /* done, unless a row that was being appended is why tdoa/ gave nothing */
    REVIEW_FAILED,
};

bool ledger_take_review(struct ledger *ledger, double now_s, struct review *review);
/* True if the review's blocks are to be settled. */
bool ledger_end_review(struct ledger *ledger, const struct review *review,
                       enum review_result result, double now_s);

struct ledger_state {
    size_t blocks; /* with anything left to do */
    bool has_frontier;
    struct utc frontier;
};

struct ledger_state ledger_state(struct ledger *ledger);

#endif
