/* An executor: one device, the back end chosen for it, and its streams.
 *
 * A *stream* is a queue with its own kernels and buffers. A thread borrows one for a batch, so
 * while one stream's frames are copied another's kernels run. How many there are, and how large
 * their buffers grow, follows from the device.
 *
 * A *variant* names a shape: twice the exponent of the definition's size, plus VARIANT_SHORT_CUT
 * for the back end's short cut. Each operation of each variant gives a known answer before its
 * first use. */
#ifndef GEOTDOA_HOST_EXECUTOR_H
#define GEOTDOA_HOST_EXECUTOR_H

#include "host/correlator/backend/backend.h"

enum { VARIANT_SHORT_CUT = 1, VARIANTS = 2 * 21 };

/* In the order in which they are proven. */
enum operation { OPERATION_NONE, OPERATION_SEARCH, OPERATION_TRACK };

struct executor {
    struct device *device;
    const struct backend *backend;
    struct backend_shape shape; /* but for a variant's own size and short cut */
    struct queue *mapping;      /* by which lanes pin their memory; NULL on a CPU */

    pthread_mutex_t first_use; /* over these three; see executor_lock */
    struct file_lock *cache_lock;
    enum operation proven[VARIANTS]; /* the last that is */
    bool iq_proven;

    pthread_mutex_t pool_lock; /* over the rest */
    pthread_cond_t returned;
    struct stream *idle;
    size_t spare_streams; /* that may yet be made */
};

struct stream {
    struct executor *executor;
    struct queue *queue;
    struct stream *next; /* among the idle */
    struct device_buffer samples;
    size_t uploaded_bytes; /* of the latest batch */
    /* Made at their first use: */
    void *spaces[VARIANTS];
    enum operation ready[VARIANTS]; /* the executor's `proven`, as last seen */
    void *iq_space;
    struct detector *detector;
    struct beamformer *beamformer;
};

/* `backend` is NULL for the quickest that the device can run. Of `shape` it takes the interpolation
 * and group size, and as streams the threads that will use it. */
struct executor *executor_create(const struct device_info *info, const struct backend *backend,
                                 struct backend_shape shape, struct error *error);
/* Every stream has been returned. */
void executor_destroy(struct executor **executor);

/* The quickest variant for a station's frame of `count` samples. */
uint8_t executor_variant(const struct executor *executor, uint32_t count);

/* Held while kernels are built or first launched, against other threads and processes. */
void executor_lock(struct executor *executor);
void executor_unlock(struct executor *executor);

/* Waits if all are busy. */
struct stream *stream_borrow(struct executor *executor, struct error *error);
void stream_return(struct stream **stream);

const struct backend *stream_backend(const struct stream *stream, size_t variant);
/* These give what they name, made and proven if need be. The first is for stream_backend. */
void *stream_space(struct stream *stream, size_t variant, enum operation operation,
                   struct error *error);
void *stream_iq_space(struct stream *stream, struct error *error);
struct detector *stream_detector(struct stream *stream, struct error *error);
struct beamformer *stream_beamformer(struct stream *stream, struct error *error);

#endif
