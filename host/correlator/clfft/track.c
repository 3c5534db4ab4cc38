/* The clFFT back end's tracking, on the kernels of kernels/clfft/track.cl. */
#include <stdlib.h>

#include "core/base/array.h"
#include "host/correlator/clfft/space.h"
#include "host/correlator/track/tiling.h"

extern const char kernel_common_prelude_cl[], kernel_common_complex_cl[],
    kernel_common_track_peak_cl[], kernel_clfft_single_cl[], kernel_clfft_signal_cl[],
    kernel_clfft_track_cl[];

/* As in the kernels. */
enum { GROUP = 64, SIDE = 16 };
enum { POWERS, PRODUCTS, PEAKS, KERNELS };

struct clfft_track {
    cl_program program;
    cl_kernel kernels[KERNELS];
    struct tiling tiling;
    struct device_buffer powers, sums;
};

void clfft_track_destroy(struct clfft_track **track)
{
    struct clfft_track *self = *track;
    if (!self)
        return;
    device_kernels_release(self->kernels, KERNELS);
    if (self->program)
        clReleaseProgram(self->program);
    tiling_release(&self->tiling);
    device_buffer_release(&self->powers);
    device_buffer_release(&self->sums);
    free(self);
    *track = NULL;
}

static struct clfft_track *track_create(const struct device *device, struct error *error)
{
    static const char *const names[KERNELS] = {"track_powers", "track_multiply", "track_peaks"};
    const char *const sources[] = {kernel_common_prelude_cl, kernel_clfft_single_cl,
                                   kernel_common_complex_cl, kernel_common_track_peak_cl,
                                   kernel_clfft_signal_cl,   kernel_clfft_track_cl};
    struct clfft_track *track = array_create(1, sizeof *track, error);
    if (!track)
        return NULL;
    track->tiling = (struct tiling){.wholes = SIDE, .windows = SIDE};
    track->program = device_build(device, sources, ARRAY_LENGTH(sources), "", error);
    if (!track->program ||
        !device_kernels(device, track->program, names, track->kernels, KERNELS, error))
        clfft_track_destroy(&track);
    return track;
}

static bool launch_all(const struct clfft_space *space, const struct track_run *run,
                       struct error *error)
{
    const struct clfft_plan *plan = space->plan;
    const struct clfft_track *track = space->track;
    const struct tiling *tiling = &track->tiling;
    const cl_uint places = (cl_uint)tiling->place_count;
    const struct kernel_argument powers[] = {KERNEL_ARGUMENT(space->spectra.memory),
                                             KERNEL_ARGUMENT(plan->size),
                                             KERNEL_ARGUMENT(track->powers.memory)};
    const struct kernel_argument products[] = {
        KERNEL_ARGUMENT(space->spectra.memory), KERNEL_ARGUMENT(plan->size),
        KERNEL_ARGUMENT(tiling->tiles.memory), KERNEL_ARGUMENT(places),
        KERNEL_ARGUMENT(track->sums.memory)};
    const struct kernel_argument peaks[] = {KERNEL_ARGUMENT(space->signal_list.memory),
                                            KERNEL_ARGUMENT(track->powers.memory),
                                            KERNEL_ARGUMENT(tiling->tiles.memory),
                                            KERNEL_ARGUMENT(track->sums.memory),
                                            KERNEL_ARGUMENT(plan->size),
                                            KERNEL_ARGUMENT(plan->phases),
                                            KERNEL_ARGUMENT(tiling->found.memory)};
    return device_launch(plan->device, space->queue, track->kernels[POWERS], powers,
                         ARRAY_LENGTH(powers), space->signal_count, GROUP, error) &&
           tiling_launch_engine(plan->device, run, track->kernels[PRODUCTS], products,
                                ARRAY_LENGTH(products), tiling->tile_count * TRACK_BANDS, GROUP,
                                error) &&
           device_launch(plan->device, space->queue, track->kernels[PEAKS], peaks,
                         ARRAY_LENGTH(peaks), places / GROUP, GROUP, error);
}

bool clfft_track_run(void *opaque, const struct track_run *run, struct backend_peak *peaks,
                     struct error *error)
{
    struct clfft_space *space = opaque;
    const struct device *device = space->plan->device;
    if (!space->track)
        space->track = track_create(device, error);
    struct clfft_track *track = space->track;
    if (!track || !ARRAY_RESERVE(space->signals, space->signal_capacity, run->signal_count, error))
        return false;
    space->signal_count = run->signal_count;
    for (size_t i = 0; i < run->signal_count; i++) {
        const struct track_signal *signal = &run->signals[i];
        const struct correlator_frame *frame = signal->frame;
        space->signals[i] =
            (struct clfft_signal){frame->at + signal->offset * sample_size(frame->type),
                                  signal->count,
                                  frame->type,
                                  frame->scale,
                                  (cl_uint)signal->start,
                                  0};
    }
    return clfft_make_spectra(space, run->samples, error) &&
           tiling_prepare(&track->tiling, device, run, error) &&
           device_buffer_reserve(device, &track->powers,
                                 run->signal_count * TRACK_BANDS * sizeof(cl_float), error) &&
           device_buffer_reserve(device, &track->sums,
                                 track->tiling.place_count * TRACK_BANDS * sizeof(cl_float2),
                                 error) &&
           launch_all(space, run, error) &&
           tiling_collect(&track->tiling, device, run, peaks, error);
}
