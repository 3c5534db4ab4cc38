/* What the intake's files share. The socket thread reads the socket and queues frames by station.
 * The store's thread takes a bounded share of every queue in each round, and leaves the answers for
 * the socket thread. */
#ifndef GEOTDOA_HOST_INTAKE_INTERNAL_H
#define GEOTDOA_HOST_INTAKE_INTERNAL_H

#include <pthread.h>

#include "core/link/key.h"
#include "core/link/wire.h"
#include "host/service/intake/marks.h"

enum { OPEN_LOGS = 2 }; /* for each station: current frames and the backlog */

/* ZeroMQ's name for a connection. */
struct route {
    uint8_t size, bytes[255];
};

/* A frame on its way through; one allocation. */
struct pending_frame {
    struct pending_frame *next;
    struct peer *peer;
    struct route route;
    uint64_t id;
    struct record_head head;
    enum outcome outcome;
    char reason[STATUS_TEXT_BYTES];
    bool is_marked, is_rival, changes_site, shares_second;
    struct open_log *log; /* that its outcome rests on, or NULL */
    uint8_t record[];
};

struct pending_list {
    struct pending_frame *first, *last;
};

struct open_log {
    struct block_log *log;
    struct intake_block block;
    double used_s;
    bool in_round;
    char fault[STATUS_TEXT_BYTES]; /* in this round */
};

/* How far back a station's spool may reach. A backlog comes oldest first, among current frames, so
 * that is the earliest day in this run of its frames or in the one before. Without a backlog it is
 * the newest day that the station has sent. Each day is BACKLOG_NONE until there is one. */
struct backlog {
    bool reported; /* its last status had a backlog, or none has come since the centre started */
    size_t frames; /* since its last status without one */
    int32_t earliest_day, earliest_day_before, newest_day;
    double recalled_s; /* by parallel_clock_s */
    /* Of a station's several captures, the one that last reported a backlog, and when. */
    struct route reporter;
    double reported_s;
    int32_t saved_day; /* the store's own */
};

#define BACKLOG_NONE INT32_MAX

/* A station that is or was listed. It lives as long as the intake. */
struct peer {
    struct peer *next;
    char *name, *folder;
    /* Under the lock. */
    struct peer *namesake; /* in a ring of those whose names differ only in case */
    bool listed;
    char key[KEY_LENGTH + 1]; /* "" for none */
    struct intake_counts counts;
    double note_at_s[OUTCOME_COUNT];
    bool fault_was_noted;
    struct backlog backlog;
    struct pending_list queue;
    size_t held, held_bytes; /* pending frames that are not yet answered */
    /* The store's own. */
    struct pending_list work, judged;
    struct open_log logs[OPEN_LOGS];
};

struct intake {
    char *out_dir, address[WIRE_ADDRESS_BYTES];
    bool has_keys;
    struct intake_sink sink;
    const struct notes *notes;
    struct marks *marks;
    struct store *store;
    void *context, *socket, *authenticator; /* the socket thread's, while it runs */
    int wake;                               /* an eventfd that the socket thread polls */
    pthread_t socket_thread, store_thread;
    bool socket_runs, store_runs;

    pthread_mutex_t lock;
    pthread_cond_t queued;
    struct peer *peers; /* new ones come first, so a list once read never changes */
    struct peer *by_name[LIMIT_STATIONS], *by_key[LIMIT_STATIONS]; /* the listed, sorted */
    size_t listed_count;
    struct peer stranger; /* counts what came from no listed station */
    struct pending_list answered;
    bool closing, stored_all;
};

static inline void pending_list_join(struct pending_list *list, struct pending_list more)
{
    if (!more.first)
        return;
    *(list->first ? &list->last->next : &list->first) = more.first;
    list->last = more.last;
}

static inline void pending_list_push(struct pending_list *list, struct pending_frame *pending)
{
    pending->next = NULL;
    pending_list_join(list, (struct pending_list){pending, pending});
}

static inline struct pending_frame *pending_list_pop(struct pending_list *list)
{
    struct pending_frame *pending = list->first;
    if (pending)
        list->first = pending->next;
    return pending;
}

/* roster.c; each takes the lock. The peers are listed ones, or NULL. */
struct peer *roster_find_name(struct intake *intake, const char *name);
struct peer *roster_find_key(struct intake *intake, const char *key);
void roster_hear(struct intake *intake, struct peer *peer);
void roster_count(struct intake *intake, struct peer *peer, enum outcome outcome,
                  const char *reason, size_t size);
void roster_release(struct intake *intake);

/* listen.c */
bool listen_open(struct intake *intake, const struct intake_options *options, struct error *error);
/* Answers the next question of whether a key may connect, if one waits. */
void listen_authenticate(struct intake *intake);
void listen_close(struct intake *intake);

/* backlog.c; the lock is held. */
struct backlog backlog_recall(const char *out_dir, const char *station);
void backlog_hear_status(struct backlog *backlog, const struct route *route, uint64_t waiting);
void backlog_hear_frame(struct backlog *backlog, int32_t day);
/* These take the lock. `day`, or an earlier one of which a station may still send frames. */
int32_t backlog_first_awaited(struct intake *intake, int32_t day);
/* For the store, before it acknowledges frames. */
void backlog_save(struct intake *intake);

/* socket_loop.c; returns once the store has `stored_all` and every answer is sent. */
void *socket_loop_run(void *intake_address);

/* store.c; returns once the intake is `closing` and every queue is empty. */
void *store_run(void *intake_address);
struct store *store_create(struct error *error);
void store_destroy(struct store **store);

#endif
