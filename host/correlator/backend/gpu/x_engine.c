/* Tracking on a GPU, by kernels/gpu/track.cl, from the spectra of either back end. */
#include "host/correlator/backend/gpu/section.h"
#include "host/correlator/backend/tiling.h"

/* As in the kernels. */
enum { GROUP = 64, SIDE = 16 };
enum { POWERS, PRODUCTS, PEAKS, KERNELS };

struct x_engine {
    cl_kernel kernels[KERNELS];
    struct tiling tiling;
    struct device_buffer powers, sums;
};

static bool prepare(struct section *section, struct error *error)
{
    static const char *const names[KERNELS] = {"track_powers", "track_multiply", "track_peaks"};
    if (!section->engine)
        section->engine = arena_allocate(&section->queue->arena, sizeof *section->engine, error);
    struct x_engine *engine = section->engine;
    if (!engine)
        return false;
    engine->tiling.wholes = engine->tiling.windows = SIDE;
    return engine->kernels[KERNELS - 1] ||
           queue_kernels(section->queue, section->tracking.source, section->tracking.options, names,
                         engine->kernels, KERNELS, error);
}

static bool launch_all(const struct section *section, const struct track_run *run,
                       struct error *error)
{
    struct queue *queue = section->queue;
    const struct x_engine *engine = section->engine;
    cl_mem spectra = section->spectra.memory;
    const struct tiling *tiling = &engine->tiling;
    const cl_uint places = (cl_uint)tiling->place_count;
    const struct kernel_argument powers[] = {KERNEL_ARGUMENT(spectra),
                                             KERNEL_ARGUMENT(section->tracking.size),
                                             KERNEL_ARGUMENT(engine->powers.memory)};
    const struct kernel_argument products[] = {
        KERNEL_ARGUMENT(spectra), KERNEL_ARGUMENT(section->tracking.size),
        KERNEL_ARGUMENT(tiling->tiles.memory), KERNEL_ARGUMENT(places),
        KERNEL_ARGUMENT(engine->sums.memory)};
    const struct kernel_argument peaks[] = {KERNEL_ARGUMENT(section->signal_list.memory),
                                            KERNEL_ARGUMENT(engine->powers.memory),
                                            KERNEL_ARGUMENT(tiling->tiles.memory),
                                            KERNEL_ARGUMENT(engine->sums.memory),
                                            KERNEL_ARGUMENT(section->tracking.size),
                                            KERNEL_ARGUMENT(section->tracking.interpolation),
                                            KERNEL_ARGUMENT(tiling->found.memory)};
    return QUEUE_LAUNCH(queue, engine->kernels[POWERS], powers, run->signal_count, GROUP, error) &&
           queue_add_clock(queue, run->engine_s, -1, error) &&
           QUEUE_LAUNCH(queue, engine->kernels[PRODUCTS], products,
                        tiling->tile_count * TRACK_BANDS, GROUP, error) &&
           queue_add_clock(queue, run->engine_s, 1, error) &&
           QUEUE_LAUNCH(queue, engine->kernels[PEAKS], peaks, places / GROUP, GROUP, error);
}

bool section_track(void *space, const struct track_run *run, struct backend_peak *peaks,
                   struct error *error)
{
    struct section *section = space;
    if (!prepare(section, error) || !section_take_tracked(section, run, error))
        return false;
    struct queue *queue = section->queue;
    struct x_engine *engine = section->engine;
    return tiling_prepare(&engine->tiling, queue, run, error) &&
           queue_reserve(queue, &engine->powers, run->signal_count * TRACK_BANDS * sizeof(cl_float),
                         error) &&
           queue_reserve(queue, &engine->sums,
                         engine->tiling.place_count * TRACK_BANDS * sizeof(cl_float2), error) &&
           launch_all(section, run, error) &&
           tiling_collect(&engine->tiling, queue, run, peaks, error);
}
