#include "host/correlator/backend/gpu/detector.h"

#include <math.h>
#include <stddef.h>

#include "core/base/random.h"
#include "core/frame/detect.h"

extern const char kernel_programs_detect_cl[];

enum { GROUP = 256, TRIAL_SAMPLES = 300 };

struct detector {
    struct queue *queue;
    cl_kernel kernel;
    struct device_buffer list;
};

bool detector_run(struct detector *detector, cl_mem samples, const struct detection *detections,
                  size_t count, struct error *error)
{
    const struct kernel_argument arguments[] = {KERNEL_ARGUMENT(samples),
                                                KERNEL_ARGUMENT(detector->list.memory)};
    return queue_upload(detector->queue, &detector->list, detections, count * sizeof *detections,
                        error) &&
           QUEUE_LAUNCH(detector->queue, detector->kernel, arguments, count, GROUP, error);
}

/* The same noise in both types, which detect to the same signal. */
struct trial {
    int8_t bytes[2 * TRIAL_SAMPLES];
    int16_t shorts[2 * TRIAL_SAMPLES];
    float detected[2][TRIAL_SAMPLES];
};

static bool check(struct detector *detector, struct error *error)
{
    static const struct detection detections[] = {
        {offsetof(struct trial, bytes), offsetof(struct trial, detected[0]), TRIAL_SAMPLES,
         SAMPLE_I8},
        {offsetof(struct trial, shorts), offsetof(struct trial, detected[1]), TRIAL_SAMPLES,
         SAMPLE_I16}};
    struct trial trial = {0};
    struct random random = {1};
    for (size_t n = 0; n < ARRAY_LENGTH(trial.bytes); n++) {
        trial.bytes[n] = (int8_t)lrint(2 * random_normal(&random));
        trial.shorts[n] = (int16_t)(1000 * trial.bytes[n]);
    }
    float due[TRIAL_SAMPLES];
    detect_iq(&(struct frame){.type = SAMPLE_I8, .count = TRIAL_SAMPLES, .samples = trial.bytes},
              due);
    struct queue *queue = detector->queue;
    cl_mem samples = queue_upload_trial(queue, &trial, sizeof trial, error);
    bool ok = samples &&
              detector_run(detector, samples, detections, ARRAY_LENGTH(detections), error) &&
              queue_download(queue, &queue->trial, &trial, sizeof trial, error);
    clFinish(queue->commands);
    for (size_t type = 0; type < ARRAY_LENGTH(detections); type++)
        for (size_t n = 0; ok && n < TRIAL_SAMPLES; n++)
            ok = fabsf(trial.detected[type][n] - due[n]) < 1e-4F ||
                 FAIL(error,
                      "%s is refused: its kernel that detects I/Q got a known answer wrong. Choose "
                      "another device, or update the driver. It gave %g instead of %g",
                      queue->device->info.name, trial.detected[type][n], due[n]);
    return ok;
}

struct detector *detector_create(struct queue *queue, struct error *error)
{
    struct detector *detector = arena_allocate(&queue->arena, sizeof *detector, error);
    if (!detector)
        return NULL;
    detector->queue = queue;
    bool ok = queue_kernels(queue, kernel_programs_detect_cl, "", (const char *const[]){"detect"},
                            &detector->kernel, 1, error);
    return ok && check(detector, error) ? detector : NULL;
}
