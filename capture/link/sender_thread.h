/* The sender's thread, and what it shares with the sender's callers. */
#ifndef GEOTDOA_CAPTURE_SENDER_THREAD_H
#define GEOTDOA_CAPTURE_SENDER_THREAD_H

#include <pthread.h>

#include "capture/link/connection.h"
#include "capture/link/sender.h"
#include "capture/link/spool.h"

struct sender {
    struct sender_options options;
    struct record_codec *codec;   /* of the thread that gives frames */
    struct connection connection; /* the sending thread's, once it runs */
    pthread_t thread;
    bool running;
    int wake; /* an eventfd that the sending thread polls */

    pthread_mutex_t lock; /* over all below; never held while waiting for the network or a sync */
    pthread_cond_t changed;
    struct spool *spool;
    struct receiver_status receiver;
    char trouble[STATUS_TEXT_BYTES];
    uint64_t given;      /* frames so far */
    uint64_t told_given; /* its value in the last status that was heard and had no backlog */
    bool connected, draining, stopping;
};

/* Takes a struct sender whose connection is open, and returns once it is `stopping`. */
void *sender_thread_run(void *sender_address);

#endif
