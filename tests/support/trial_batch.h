/* A batch of synthetic frames in a correlator's lane, checked against the definition. */
#ifndef GEOTDOA_TESTS_TRIAL_BATCH_H
#define GEOTDOA_TESTS_TRIAL_BATCH_H

#include "tests/support/definition.h"

enum { TRIAL_FRAMES = 256, TRIAL_PAIRS = 512 };

struct trial_batch {
    struct correlator *correlator;
    struct lane *lane;
    struct device *device;       /* whose limits a test may change before the first run */
    struct correlator_task task; /* the full search at first */
    struct lane_meter meter;
    uint32_t interpolation;
    unsigned char *samples;
    size_t bytes;
    struct correlator_batch batch;
    struct correlator_frame frames[TRIAL_FRAMES];
    struct correlator_pair pairs[TRIAL_PAIRS];
    struct correlator_peak peaks[TRIAL_PAIRS];
};

/* On the first device. Any failure here fails the test. `group_size` may be 0. */
struct trial_batch *trial_batch_create(enum backend_choice backend, uint32_t interpolation,
                                       uint32_t group_size);
void trial_batch_destroy(struct trial_batch **trial);

/* Returns the frame's index. */
uint32_t trial_batch_add_frame(struct trial_batch *trial, struct synthetic recipe);
void trial_batch_add_pair(struct trial_batch *trial, struct correlator_pair pair);

/* Fills `peaks`. */
void trial_batch_run(struct trial_batch *trial);

/* Runs, and holds every peak to the definition: Q and rho within 1%, and the lag within 0.005
 * sample where Q is at least 5 and no flag is set. Returns how many lags were so compared. */
size_t trial_batch_check(struct trial_batch *trial);

#endif
