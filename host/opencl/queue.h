/* A command queue. It owns the kernels and buffers that are made on it, and knows whether its
 * kernels ran.
 *
 * After a reset a driver may report success for a launch that it dropped, which would leave the
 * last batch's results in place. So every kernel counts its work-groups in its first argument
 * (kernels/common/prelude.cl), and a download fails unless that count is the number launched. */
#ifndef GEOTDOA_HOST_QUEUE_H
#define GEOTDOA_HOST_QUEUE_H

#include "core/base/arena.h"
#include "host/opencl/device.h"

/* Device memory that is kept from batch to batch. Zeroed, it is empty. From its first use it must
 * stay where it is while its queue lasts. */
struct device_buffer {
    cl_mem memory;
    size_t bytes;
};

struct queue {
    struct device *device;
    struct arena arena; /* also for what its users keep on the host */
    cl_command_queue commands;
    struct device_buffer groups_run, trial;
    cl_uint groups_launched;
    double *download_s; /* if not NULL, the time that downloads take by themselves is added here */
};

struct queue *queue_create(struct device *device, struct error *error);
void queue_destroy(struct queue **queue);

/* One kernel for each name, from device_program. */
bool queue_kernels(struct queue *queue, const char *source, const char *options,
                   const char *const names[], cl_kernel kernels[], size_t count,
                   struct error *error);
/* Growing loses the contents. */
bool queue_reserve(struct queue *queue, struct device_buffer *buffer, size_t bytes,
                   struct error *error);

struct kernel_argument {
    size_t size;
    const void *value;
};
#define KERNEL_ARGUMENT(lvalue) ((struct kernel_argument){sizeof(__typeof__(lvalue)), &(lvalue)})

/* Sets the arguments after the count, and queues `groups` work-groups of `group_size` items, in one
 * dimension. The macro takes an array of arguments. */
bool queue_launch(struct queue *queue, cl_kernel kernel, const struct kernel_argument *arguments,
                  size_t argument_count, size_t groups, size_t group_size, struct error *error);
#define QUEUE_LAUNCH(queue, kernel, arguments, groups, group_size, error)                          \
    queue_launch(queue, kernel, arguments, ARRAY_LENGTH(arguments), groups, group_size, error)

/* Reserves and queues the copy; `data` must stay until the queue has finished. */
bool queue_upload(struct queue *queue, struct device_buffer *buffer, const void *data, size_t bytes,
                  struct error *error);
/* Puts the input of a known-answer test into `trial`, waits, and returns that memory. */
cl_mem queue_upload_trial(struct queue *queue, const void *data, size_t bytes, struct error *error);
/* Waits for the queue and the copy. */
bool queue_download(struct queue *queue, const struct device_buffer *buffer, void *data,
                    size_t bytes, struct error *error);
bool queue_finish(struct queue *queue, struct error *error);

/* Unless `total_s` is NULL, waits for the queue and adds the clock times `sign`. So a call with -1
 * and one with 1 add the time of the commands between them. */
bool queue_add_clock(struct queue *queue, double *total_s, double sign, struct error *error);

#endif
