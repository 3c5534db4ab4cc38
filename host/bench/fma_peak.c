#include "host/bench/fma_peak.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/base/parallel.h"
#include "host/opencl/cache.h"
#include "host/opencl/queue.h"

extern const char kernel_programs_fma_cl[];

enum {
    /* Two pipelines of five cycles need ten sums, and AVX2 has 16 registers. */
    CHAINS = 12,
    /* The total of the chains must stay below 2^24, to be exact. */
    MOST_STEPS = 1 << 20,
    GROUPS_PER_UNIT = 16,
    GPU_GROUP = 256,
};

struct fma_run {
    struct device *device;
    struct queue *queue;
    cl_kernel kernel;
    size_t groups, group_size, floats;
    struct device_buffer totals;
    float *copy;
};

static bool prepare(struct fma_run *run, struct error *error)
{
    struct device *device = run->device;
    size_t lanes = device->info.is_cpu ? device->info.float_lanes : 1;
    char options[64];
    snprintf(options, sizeof options, "-DCHAINS=%d -DVECTOR=float%.0zu", CHAINS,
             lanes > 1 ? lanes : 0);
    run->groups = GROUPS_PER_UNIT * device->info.compute_units;
    run->group_size = device->info.is_cpu ? 1 : GPU_GROUP;
    if (run->group_size > device->info.largest_group)
        run->group_size = device->info.largest_group;
    run->floats = run->groups * run->group_size * lanes;
    run->queue = queue_create(device, error);
    run->copy = array_create(run->floats, sizeof(float), error);
    return run->queue && run->copy &&
           queue_kernels(run->queue, kernel_programs_fma_cl, options,
                         (const char *const[]){"multiply_add"}, &run->kernel, 1, error) &&
           queue_reserve(run->queue, &run->totals, run->floats * sizeof(float), error);
}

static bool launch(struct fma_run *run, cl_uint steps, double *elapsed_s, struct error *error)
{
    const struct device *device = run->device;
    cl_float one = 1;
    const struct kernel_argument arguments[] = {KERNEL_ARGUMENT(one), KERNEL_ARGUMENT(one),
                                                KERNEL_ARGUMENT(steps),
                                                KERNEL_ARGUMENT(run->totals.memory)};
    double start_s = parallel_clock_s();
    if (!QUEUE_LAUNCH(run->queue, run->kernel, arguments, run->groups, run->group_size, error) ||
        !queue_finish(run->queue, error))
        return false;
    *elapsed_s = parallel_clock_s() - start_s;
    if (!queue_download(run->queue, &run->totals, run->copy, run->floats * sizeof(float), error))
        return false;
    cl_uint expected = CHAINS * steps + CHAINS * (CHAINS - 1) / 2;
    for (size_t i = 0; i < run->floats; i++)
        if (run->copy[i] != (float)expected)
            return FAIL(error, "%s summed to %g instead of %u", device->info.name, run->copy[i],
                        expected);
    return true;
}

bool fma_peak_measure(const struct device_info *info, double duration_s, struct spread *gflops,
                      struct error *error)
{
    struct fma_run run = {.device = device_open(info, error)};
    if (!run.device)
        return false;
    enum { ROUNDS = 3 };
    cl_uint steps = 1;
    double elapsed_s = 0;
    struct file_lock *lock = cache_lock(run.device);
    bool ok = prepare(&run, error) && launch(&run, steps, &elapsed_s, error);
    file_lock_release(&lock);

    for (int round = 0; ok && round < ROUNDS; round++) {
        double best = 0, deadline_s = parallel_clock_s() + duration_s / ROUNDS;
        do {
            /* Launches grow until their own cost is lost in them. */
            ok = launch(&run, steps, &elapsed_s, error);
            best = fmax(best, 2.0 * CHAINS * steps * (double)run.floats / elapsed_s / 1e9);
            if (steps < MOST_STEPS && elapsed_s < duration_s / 20)
                steps *= 2;
        } while (ok && parallel_clock_s() < deadline_s);
        spread_add(gflops, best);
    }

    free(run.copy);
    queue_destroy(&run.queue);
    device_close(&run.device);
    return ok;
}
