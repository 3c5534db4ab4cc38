#include "capture/link/sender.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "capture/link/sender_thread.h"
#include "core/base/array.h"

enum {
    USUAL_TIMEOUT_S = 10,
    CURRENT_FRAMES =
        8, /* when more than these wait, the link is too slow and they are not current */
};

static bool read_keys(struct sender *sender, struct error *error)
{
    const struct sender_options *options = &sender->options;
    if (!options->centre_key)
        return !(options->public_key || options->secret_key_file) ||
               FAIL_USAGE(
                   error,
                   "the station %s has a key, but [service] has no public_key, so its frames "
                   "would go unencrypted: add the one that geotdoa keygen printed at the centre",
                   options->station);
    if (!key_check(options->centre_key, error))
        return FAIL_AT(error, "the service's public_key");
    if (!options->secret_key_file)
        return FAIL_USAGE(error,
                          "the centre has a key, so the station %s needs a secret_key_file: make "
                          "one with geotdoa keygen",
                          options->station);
    return key_file_read(options->secret_key_file, options->public_key, &sender->connection.keys,
                         options->notes, error);
}

static bool start(struct sender *sender, struct error *error)
{
    const struct sender_options *options = &sender->options;
    if (strlen(options->station) >= RECORD_TEXT_BYTES)
        return FAIL_USAGE(error, "a station's name has at most %d bytes", RECORD_TEXT_BYTES - 1);
    if (!read_keys(sender, error))
        return false;
    sender->codec = record_codec_create(error);
    sender->spool = sender->codec ? spool_open(options->spool_dir, options->station,
                                               options->spool_limit_bytes, options->notes, error)
                                  : NULL;
    if (!sender->spool)
        return false;
    sender->wake = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    sender->connection.context = zmq_ctx_new();
    if (sender->wake < 0 || !sender->connection.context)
        return FAIL_SYSTEM(error, "cannot start the link");
    if (!connection_open(&sender->connection, error))
        return false;
    sender->running = pthread_create(&sender->thread, NULL, sender_thread_run, sender) == 0;
    return sender->running || FAIL(error, "cannot start the link's thread");
}

struct sender *sender_create(const struct sender_options *options, struct error *error)
{
    struct sender *sender = array_create(1, sizeof *sender, error);
    if (!sender)
        return NULL;
    *sender = (struct sender){
        .options = *options,
        .connection = {.address = options->address, .centre_key = options->centre_key},
        .wake = -1,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
        .receiver = receiver_status_unknown(),
        .given = 1, /* what the spool may hold already */
    };
    if (options->timeout_s <= 0)
        sender->options.timeout_s = USUAL_TIMEOUT_S;
    if (!start(sender, error))
        sender_destroy(&sender);
    return sender;
}

void sender_destroy(struct sender **sender)
{
    if (!*sender)
        return;
    if ((*sender)->running) {
        pthread_mutex_lock(&(*sender)->lock);
        (*sender)->stopping = true;
        pthread_mutex_unlock(&(*sender)->lock);
        eventfd_write((*sender)->wake, 1);
        pthread_join((*sender)->thread, NULL);
    }
    connection_close(&(*sender)->connection);
    wire_end((*sender)->connection.context);
    if ((*sender)->wake >= 0)
        close((*sender)->wake);
    spool_close(&(*sender)->spool);
    record_codec_destroy(&(*sender)->codec);
    free(*sender);
    *sender = NULL;
}

static bool encode(struct sender *sender, const struct frame *frame, struct record *record,
                   struct error *error)
{
    struct frame named = *frame;
    named.station = sender->options.station;
    return record_encode(sender->codec, &named, record, error) &&
           (record->size <= sender->options.spool_limit_bytes ||
            FAIL_USAGE(error, "a frame of %zu bytes is larger than the spool %s: raise spool_mb",
                       record->size, sender->options.spool_dir));
}

bool sender_put(struct sender *sender, const struct frame *frame, struct error *error)
{
    struct record record;
    if (!encode(sender, frame, &record, error))
        return false;
    pthread_mutex_lock(&sender->lock);
    spool_put(sender->spool, record);
    spool_catch_up(sender->spool, CURRENT_FRAMES);
    sender->given++;
    pthread_mutex_unlock(&sender->lock);
    eventfd_write(sender->wake, 1);
    return true;
}

static struct timespec deadline_in(double wait_s)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    double whole_s,
        part_s = modf(1e-9 * (double)now.tv_nsec + fmin(fmax(wait_s, 0), 1e6), &whole_s);
    return (struct timespec){now.tv_sec + (time_t)whole_s, (long)(part_s * 1e9)};
}

bool sender_offer(struct sender *sender, const struct frame *frame, double wait_s, bool *taken,
                  struct error *error)
{
    struct record record;
    if (!encode(sender, frame, &record, error))
        return false;
    struct timespec deadline = deadline_in(wait_s);
    pthread_mutex_lock(&sender->lock);
    do
        *taken = spool_offer(sender->spool, record);
    while (!*taken && pthread_cond_timedwait(&sender->changed, &sender->lock, &deadline) == 0);
    sender->given += *taken;
    pthread_mutex_unlock(&sender->lock);
    eventfd_write(sender->wake, 1);
    return true;
}

static bool is_drained(const struct sender *sender)
{
    /* A centre that has gone since its last acknowledgement is not waited for. */
    return spool_status(sender->spool).backlog == 0 &&
           (sender->told_given == sender->given || !sender->connected);
}

bool sender_drain(struct sender *sender, double wait_s)
{
    struct timespec deadline = deadline_in(wait_s);
    pthread_mutex_lock(&sender->lock);
    sender->draining = true;
    eventfd_write(sender->wake, 1);
    while (!is_drained(sender) &&
           pthread_cond_timedwait(&sender->changed, &sender->lock, &deadline) == 0)
        continue;
    bool drained = is_drained(sender);
    sender->draining = false;
    pthread_mutex_unlock(&sender->lock);
    return drained;
}

void sender_report(struct sender *sender, const struct receiver_status *status)
{
    pthread_mutex_lock(&sender->lock);
    sender->receiver = *status;
    pthread_mutex_unlock(&sender->lock);
}

struct sender_state sender_state(struct sender *sender)
{
    pthread_mutex_lock(&sender->lock);
    struct sender_state state = {.spool = spool_status(sender->spool),
                                 .connected = sender->connected};
    memcpy(state.trouble, sender->trouble, sizeof state.trouble);
    pthread_mutex_unlock(&sender->lock);
    return state;
}
