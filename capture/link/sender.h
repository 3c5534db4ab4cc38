/* A station's side of the link. Frames go to a spool on disk, and a thread sends them until the
 * centre has acknowledged them. Frames come from one thread; any thread may make the other calls.
 * Trouble with the link or the disk is not an error: it goes to the notes and into the status. */
#ifndef GEOTDOA_CAPTURE_SENDER_H
#define GEOTDOA_CAPTURE_SENDER_H

#include "core/base/notes.h"
#include "core/frame/frame.h"
#include "core/link/status.h"

/* All is borrowed until the sender is destroyed. */
struct sender_options {
    const char *station; /* every frame is sent under this name */
    const char *address; /* the centre's, such as tcp://centre.example:5555 */
    const char *spool_dir;
    uint64_t spool_limit_bytes;
    /* Without keys, all three are NULL. `public_key` is only checked against the file, if given. */
    const char *centre_key, *public_key, *secret_key_file;
    double timeout_s; /* of silence before it connects anew; 0 for the usual 10 */
    const struct notes *notes;
    /* From the sending thread, with what the answer to a status carries. May be NULL. */
    void (*hear_course)(void *context, const uint8_t *bytes, size_t size);
    void *context;
};

/* Frames that an earlier run left in the spool are the backlog. */
struct sender *sender_create(const struct sender_options *options, struct error *error);
/* Does not wait: what is unacknowledged stays in the spool. */
void sender_destroy(struct sender **sender);

/* For a receiver: never waits on the network. A full spool drops its oldest frames and counts them.
 * Fails only for a frame that cannot be encoded or is larger than the spool. */
bool sender_put(struct sender *sender, const struct frame *frame, struct error *error);
/* For a replay: drops nothing. If no room comes within `wait_s`, `*taken` is false. */
bool sender_offer(struct sender *sender, const struct frame *frame, double wait_s, bool *taken,
                  struct error *error);
/* Whether the spool is empty and the centre has been told so, after at most `wait_s`. */
bool sender_drain(struct sender *sender, double wait_s);

/* Goes out with the next status. */
void sender_report(struct sender *sender, const struct receiver_status *status);

struct sender_state {
    struct spool_status spool;
    bool connected;                  /* the centre answers, and accepts this station */
    char trouble[STATUS_TEXT_BYTES]; /* why frames do not get through; "" if nothing is known */
};

struct sender_state sender_state(struct sender *sender);

#endif
