/* The insides of a correlator and its lanes, for the searches that run on them. */
#ifndef GEOTDOA_HOST_LANE_H
#define GEOTDOA_HOST_LANE_H

#include <math.h>
#include <pthread.h>

#include "host/correlator/backend.h"

/* A slot for each power of two up to the longest frame, whole and shortened. */
enum { PLAN_SLOTS = 2 * 21 };

struct correlator {
    struct device *device;
    const struct backend *backend;
    uint32_t interpolation;
    size_t lanes;
    struct correlator_tuning tuning;
    char description[1024];
    pthread_mutex_t
        lock; /* over the plans and `iq_program`, and the making and destroying of work spaces */
    void *plans[PLAN_SLOTS];
    cl_program iq_program;
};

struct lane_samples {
    unsigned char *host;
    size_t bytes;  /* of `host`, not counting the margin that kernels may read */
    cl_mem pinned; /* what `host` is a mapping of; NULL on a CPU device */
    struct device_buffer visible;
};

struct correlator_lane {
    struct correlator *correlator;
    cl_command_queue queue;
    struct lane_samples samples;
    void *spaces[PLAN_SLOTS];
    /* One item for each pair of the batch: */
    uint8_t *slots;                /* the plan that it waits for */
    struct correlator_pair *pairs; /* those of one plan */
    struct backend_peak *found;
    size_t slot_capacity, pair_capacity, found_capacity;
    struct tracker *tracker; /* these two are made at the first use */
    struct chain *chain;
    double *engine_s; /* for struct track_run; set by the benchmark */
};

/* A true peak outside the range can leave a maximum with Q >= 5 up to 50 samples inside it. */
enum { EDGE_SAMPLES = 64 };

static inline bool lane_is_near_edge(double lag, uint32_t last_lag)
{
    double margin = fmin(EDGE_SAMPLES, last_lag / 4.0);
    return lag <= margin || lag >= last_lag - margin;
}

/* The plan for a station's frame of `count` samples. */
uint8_t lane_slot_for(const struct backend *backend, uint32_t count);
/* The lane's work space for a plan. Either is made if need be. */
void *lane_space_for(struct correlator_lane *lane, size_t slot, struct error *error);

void tracker_destroy(struct tracker **tracker);
void chain_destroy(struct chain **chain);

/* Makes the batch's frames visible to kernels on the lane's queue. The memory is borrowed until
 * the next call, and the host must leave the samples alone until the queue has finished. */
cl_mem lane_publish(struct correlator_lane *lane, const struct correlator_batch *batch,
                    enum frame_kind kind, struct error *error);

/* Whether `count` samples of a frame from `first` are all the same, so that no peak means anything.
 */
bool lane_is_constant(const struct correlator_lane *lane, const struct correlator_frame *frame,
                      size_t first, size_t count);

#endif
