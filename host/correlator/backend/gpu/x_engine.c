#include "host/correlator/backend/gpu/x_engine.h"

#include <stdlib.h>

#include "host/correlator/backend/tiling.h"

/* As in the kernels. */
enum { GROUP = 64, SIDE = 16 };
enum { POWERS, PRODUCTS, PEAKS, KERNELS };

struct x_engine {
    struct queue *queue;
    cl_uint size, interpolation;
    cl_kernel kernels[KERNELS];
    struct tiling tiling;
    struct device_buffer powers, sums;
};

void x_engine_destroy(struct x_engine **engine)
{
    struct x_engine *self = *engine;
    if (!self)
        return;
    device_kernels_release(self->kernels, KERNELS);
    tiling_release(&self->tiling);
    device_buffer_release(&self->powers);
    device_buffer_release(&self->sums);
    free(self);
    *engine = NULL;
}

struct x_engine *x_engine_create(struct queue *queue, struct x_engine_setup setup,
                                 struct error *error)
{
    static const char *const names[KERNELS] = {"track_powers", "track_multiply", "track_peaks"};
    struct x_engine *engine = array_create(1, sizeof *engine, error);
    if (!engine)
        return NULL;
    *engine = (struct x_engine){.queue = queue,
                                .size = setup.size,
                                .interpolation = setup.interpolation,
                                .tiling = {.wholes = SIDE, .windows = SIDE}};
    if (!device_kernels(queue->device, setup.source, setup.options, names, engine->kernels, KERNELS,
                        error))
        x_engine_destroy(&engine);
    return engine;
}

static bool launch_all(const struct x_engine *engine, const struct track_run *run, cl_mem signals,
                       cl_mem spectra, struct error *error)
{
    struct queue *queue = engine->queue;
    const struct tiling *tiling = &engine->tiling;
    const cl_uint places = (cl_uint)tiling->place_count;
    const struct kernel_argument powers[] = {KERNEL_ARGUMENT(spectra),
                                             KERNEL_ARGUMENT(engine->size),
                                             KERNEL_ARGUMENT(engine->powers.memory)};
    const struct kernel_argument products[] = {
        KERNEL_ARGUMENT(spectra), KERNEL_ARGUMENT(engine->size),
        KERNEL_ARGUMENT(tiling->tiles.memory), KERNEL_ARGUMENT(places),
        KERNEL_ARGUMENT(engine->sums.memory)};
    const struct kernel_argument peaks[] = {KERNEL_ARGUMENT(signals),
                                            KERNEL_ARGUMENT(engine->powers.memory),
                                            KERNEL_ARGUMENT(tiling->tiles.memory),
                                            KERNEL_ARGUMENT(engine->sums.memory),
                                            KERNEL_ARGUMENT(engine->size),
                                            KERNEL_ARGUMENT(engine->interpolation),
                                            KERNEL_ARGUMENT(tiling->found.memory)};
    return QUEUE_LAUNCH(queue, engine->kernels[POWERS], powers, run->signal_count, GROUP, error) &&
           queue_add_clock(queue, run->engine_s, -1, error) &&
           QUEUE_LAUNCH(queue, engine->kernels[PRODUCTS], products,
                        tiling->tile_count * TRACK_BANDS, GROUP, error) &&
           queue_add_clock(queue, run->engine_s, 1, error) &&
           QUEUE_LAUNCH(queue, engine->kernels[PEAKS], peaks, places / GROUP, GROUP, error);
}

bool x_engine_run(struct x_engine *engine, const struct track_run *run,
                  const struct section *section, cl_mem spectra, struct backend_peak *peaks,
                  struct error *error)
{
    const struct device *device = engine->queue->device;
    return tiling_prepare(&engine->tiling, engine->queue, run, error) &&
           device_buffer_reserve(device, &engine->powers,
                                 run->signal_count * TRACK_BANDS * sizeof(cl_float), error) &&
           device_buffer_reserve(device, &engine->sums,
                                 engine->tiling.place_count * TRACK_BANDS * sizeof(cl_float2),
                                 error) &&
           launch_all(engine, run, section->signal_list.memory, spectra, error) &&
           tiling_collect(&engine->tiling, engine->queue, run, peaks, error);
}
