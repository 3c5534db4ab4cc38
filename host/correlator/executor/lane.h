/* A lane: the memory into which one thread puts its frames, and their way to a device. */
#ifndef GEOTDOA_HOST_LANE_H
#define GEOTDOA_HOST_LANE_H

#include "host/correlator/executor/executor.h"

/* What a benchmark may ask of a batch. The figures are added to. */
struct lane_meter {
    double upload_s, download_s;
    double engine_s;    /* in tracking's X-engine */
    size_t rough_pairs; /* that a short cut left to the exact way */
};

enum { LANE_STATES = 8 };

struct lane {
    struct executor *executor;
    unsigned char *host;
    size_t bytes;       /* of `host`, not counting the margin that kernels may read */
    cl_mem pinned;      /* what `host` is a mapping of; NULL on a CPU device */
    struct arena arena; /* for all that lasts as long as the lane */
    struct {
        const void *key;
        void *memory;
    } states[LANE_STATES];

    /* From lane_begin to lane_end: */
    struct stream *stream;
    struct lane_meter *meter; /* may be NULL */
    cl_mem samples;
    size_t spare_at; /* in `samples` */
    const struct correlator_frame *given;
    size_t frame_count;
    struct correlator_frame *frames; /* the same, as they lie in `samples` */
    struct detection *detections;
};

/* Lanes are destroyed before their executor. */
struct lane *lane_create(struct executor *executor, struct error *error);
void lane_destroy(struct lane **lane);

/* Returns `host`, at least `bytes` long: read in place by a CPU device and pinned for a GPU. It may
 * move when it grows, and keeps its contents, also over a run. */
void *lane_samples(struct lane *lane, size_t bytes, struct error *error);

/* What a method keeps in the lane under `key`, an address of its own. It starts cleared. */
void *lane_state(struct lane *lane, const void *key, size_t size, struct error *error);

struct lane_options {
    bool keeps_iq; /* or else the device detects it */
    bool resident; /* all batches have the same samples, which need travel only once */
    struct lane_meter *meter;
    size_t spare_bytes; /* after the frames, for kernels to write */
};

/* Borrows a stream, and makes the frames visible to its kernels. lane_end follows also a failure,
 * and until then the host must leave the samples alone. */
bool lane_begin(struct lane *lane, const struct correlator_frame *frames, size_t count,
                struct lane_options options, struct error *error);
/* Waits for the stream and returns it. `done` is whether all went well so far, and is passed on. */
bool lane_end(struct lane *lane, bool done, struct error *error);

/* Whether `count` detected samples of a frame from `first` are all the same, so that no peak means
 * anything. False for a frame that was made on the device, and is numbered after the others. */
bool lane_is_constant(const struct lane *lane, uint32_t frame, uint32_t first, uint32_t count);

#endif
