/* What the intake's files share. The gate's thread reads the socket and queues frames by station.
 * The store's thread takes a bounded share of every queue in each round, and leaves the answers for
 * the gate. */
#ifndef GEOTDOA_HOST_INTAKE_INSIDES_H
#define GEOTDOA_HOST_INTAKE_INSIDES_H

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
struct parcel {
    struct parcel *next;
    struct peer *peer;
    struct route route;
    uint64_t id;
    struct record_head head;
    enum outcome outcome;
    char reason[STATUS_TEXT_BYTES];
    bool is_marked, is_rival, changes_site;
    struct open_log *log; /* that its outcome rests on, or NULL */
    uint8_t record[];
};

struct parcels {
    struct parcel *first, *last;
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
 * the newest day that the station has sent. Each day is ARREARS_NONE until there is one. */
struct arrears {
    bool reported; /* its last status had a backlog, or none has come since the centre started */
    size_t frames; /* since its last status without one */
    int32_t earliest_day, earliest_day_before, newest_day;
    double recalled_s; /* by parallel_clock_s */
    int32_t saved_day; /* the store's own */
};

#define ARREARS_NONE INT32_MAX

/* A station that is or was listed. It lives as long as the intake. */
struct peer {
    struct peer *next;
    char *name, *folder;
    /* Under the lock. */
    bool listed;
    char key[KEY_LENGTH + 1]; /* "" for none */
    struct intake_counts counts;
    double note_at_s[OUTCOME_COUNT];
    bool fault_was_noted;
    struct arrears arrears;
    struct parcels queue;
    size_t held, held_bytes; /* parcels that are not yet answered */
    /* The store's own. */
    struct parcels work, judged;
    struct open_log logs[OPEN_LOGS];
};

struct intake {
    char *out_dir, address[WIRE_ADDRESS_BYTES];
    bool has_keys;
    struct intake_sink sink;
    const struct notes *notes;
    struct marks *marks;
    struct store *store;
    void *context, *socket, *authenticator; /* the gate's, while it runs */
    int wake;                               /* an eventfd that the gate polls */
    pthread_t gate_thread, store_thread;
    bool gate_runs, store_runs;

    pthread_mutex_t lock;
    pthread_cond_t queued;
    struct peer *peers;   /* new ones come first, so a list once read never changes */
    struct peer stranger; /* counts what came from no listed station */
    struct parcels answered;
    bool closing, stored_all;
};

static inline void parcels_join(struct parcels *list, struct parcels more)
{
    if (!more.first)
        return;
    *(list->first ? &list->last->next : &list->first) = more.first;
    list->last = more.last;
}

static inline void parcels_push(struct parcels *list, struct parcel *parcel)
{
    parcel->next = NULL;
    parcels_join(list, (struct parcels){parcel, parcel});
}

static inline struct parcel *parcels_pop(struct parcels *list)
{
    struct parcel *parcel = list->first;
    if (parcel)
        list->first = parcel->next;
    return parcel;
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

/* arrears.c; the lock is held. */
struct arrears arrears_recall(const char *out_dir, const char *station);
void arrears_hear_status(struct arrears *arrears, uint64_t backlog);
void arrears_hear_frame(struct arrears *arrears, int32_t day);
/* These take the lock. `day`, or an earlier one of which a station may still send frames. */
int32_t arrears_first_awaited(struct intake *intake, int32_t day);
/* For the store, before it acknowledges frames. */
void arrears_save(struct intake *intake);

/* gate.c; returns once the store has `stored_all` and every answer is sent. */
void *gate_run(void *intake_address);

/* store.c; returns once the intake is `closing` and every queue is empty. */
void *store_run(void *intake_address);
struct store *store_create(struct error *error);
void store_destroy(struct store **store);

#endif
