/* The correlator: where a window of one frame lies in another frame, for batches of pairs.
 * method.md defines the numbers, backend/batch.h the work, and method/method.h the ways to do
 * it.
 *
 * One correlator serves any number of threads, on one device or several. A thread has a *lane* to a
 * device, and puts its frames straight into the lane's memory. While one lane's batch is on the
 * device the others are being filled or written out. */
#ifndef GEOTDOA_HOST_CORRELATOR_H
#define GEOTDOA_HOST_CORRELATOR_H

#include "core/frame/verdict.h"
#include "core/settings/network.h"
#include "host/correlator/method/method.h"

/* Sizes that change the speed and no result. 0 is the default for the device. */
struct correlator_tuning {
    uint32_t batch_pairs, group_size;
};

struct correlator_options {
    const char *device; /* auto, all, cpu, gpu, or numbers parted by commas */
    enum backend_choice backend;
    uint32_t interpolation; /* a power of two */
    size_t lanes;           /* how many will be busy at once */
    bool in_bulk;           /* all will stay busy, and no one batch is awaited */
    /* The work to expect. Where there is a choice, a device that fails at it is passed over. */
    const struct method *method;
    uint32_t samples;
    const struct notes *notes;
    const struct correlator_tuning *tuning; /* NULL for what was remembered, if anything */
};

const struct method *correlator_method(enum correlation_method method, enum search_mode search);

/* Each kernel must give a known answer before its first real batch, or the device is refused. */
struct correlator *correlator_create(const struct correlator_options *options, struct error *error);
void correlator_destroy(struct correlator **correlator);
/* The devices and their back ends, for people. */
const char *correlator_describe(const struct correlator *correlator);

/* Its devices are numbered from 0. Unlike ones may differ in a result's last digit. */
size_t correlator_device_count(const struct correlator *correlator);
struct executor *correlator_executor(const struct correlator *correlator, size_t device);

/* False if a device has failed several times in a row. A driver's reset leaves its context dead, so
 * only a new correlator can help. */
bool correlator_check_devices(const struct correlator *correlator, struct error *error);

/* Keeps `tuning` for later correlators on each of these devices and back ends. */
bool correlator_remember_tuning(const struct correlator *correlator,
                                struct correlator_tuning tuning, struct error *error);

struct correlator_limits {
    size_t sample_bytes, pairs;
};

/* A good size for a batch on that device: stop adding seconds at either figure. More works. */
struct correlator_limits correlator_batch_limits(const struct correlator *correlator,
                                                 size_t device);

/* Frames that lie one after another in a lane. To empty it, clear the two counts. */
struct frame_list {
    struct lane *lane;
    struct correlator_frame *frames;
    size_t count, sample_bytes;
};

/* With a new lane to that device. The list must not move until lane_destroy has ended both. */
bool frame_list_open(struct frame_list *list, struct correlator *correlator, size_t device,
                     struct error *error);
/* Copies the frame's samples, and lists them with the scale, station and times of `about`. Unless
 * `keeps_iq`, I/Q is detected: here, or later by the device. VERDICT_UNWANTED if that leaves no
 * variance; the frame is then listed as zeros. */
enum verdict frame_list_add(struct frame_list *list, const struct frame *frame, bool keeps_iq,
                            struct correlator_frame about, struct error *error);

/* Waits for one peak a pair. */
bool correlator_run(struct lane *lane, const struct correlator_task *task,
                    const struct correlator_batch *batch, struct correlator_peak *peaks,
                    struct error *error);

#endif
