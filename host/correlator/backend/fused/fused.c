/* The fused back end, for GPUs: kernels/fused/. It is all short cut, and clFFT is its exact way.
 *
 * A section's signals are transformed in one launch, and its pairs surveyed in another. Those whose
 * whole lags show no clear peak are then surveyed again, at every phase of the interpolation. */
#include <stdio.h>
#include <stdlib.h>

#include "core/base/size.h"
#include "host/correlator/backend/fused/dirichlet.h"
#include "host/correlator/backend/gpu/section.h"

extern const char kernel_programs_fused_cl[], kernel_programs_fused_track_cl[];

/* As in the kernels. */
enum { ITEMS = 256, LOCATE_ITEMS = 64, NEAR_ROWS = 7, CLEAR_LAGS = 768, PEAK_UNCLEAR = 16 };
enum { MOST_PHASES = 8, LONGEST_UNFOLDED = 4096, LONGEST_FRAME = 10240 };
/* The local memory that the kernels take with a sheet of floats, and with one of halves. */
enum { FLOAT_SHEET_BYTES = 48 << 10, HALF_SHEET_BYTES = 28 << 10 };
enum { SPECTRA, PAIRS, PAIRS_EVERY_PHASE, LOCATE, KERNELS };

struct space {
    struct section section;
    cl_uint size, phases, radix;
    bool folded;
    size_t spectrum_bytes, survey_bytes;
    char options[16];
    cl_kernel kernels[KERNELS];
    struct device_buffer dirichlet, job_list, surveys, peaks;
    /* The jobs of one launch: */
    struct section_job *jobs;
    struct backend_peak *found;
};

static uint32_t short_cut(uint32_t size, uint32_t interpolation)
{
    if (interpolation > MOST_PHASES || size >= 2 * LONGEST_FRAME)
        return 0;
    return size < LONGEST_FRAME ? size : LONGEST_FRAME;
}

/* With 64 registers, four groups fit one of an H100's multiprocessors. The kernels that have more
 * to keep would spill with so few. */
static bool create_kernels(struct space *space, struct error *error)
{
    static const char *const names[KERNELS] = {"spectra", "pairs", "every_phase", "locate"};
    const bool repeated = space->folded && space->size < LONGEST_FRAME;
    const int registers[KERNELS] = {repeated ? 128 : 64, 64, 128, 128};
    struct device *device = space->section.queue->device;
    for (size_t i = 0; i < KERNELS; i++) {
        char limit[32] = "", options[256];
        if (device->info.is_nvidia)
            snprintf(limit, sizeof limit, " -cl-nv-maxrregcount=%d", registers[i]);
        snprintf(options, sizeof options, "%s -DREPEATED=%d -DPHASES=%u -DHALF_SHEET=%d%s",
                 space->options, repeated, space->phases,
                 device->info.local_bytes < FLOAT_SHEET_BYTES, limit);
        if (!queue_kernels(space->section.queue, kernel_programs_fused_cl, options, &names[i],
                           &space->kernels[i], 1, error))
            return false;
    }
    return true;
}

static bool upload_dirichlet(struct space *space, struct error *error)
{
    const size_t length = fused_dirichlet_length(16 * space->radix, space->phases);
    float(*table)[2] = array_create(length, sizeof *table, error);
    if (!table)
        return false;
    fused_dirichlet_fill(16 * space->radix, space->phases, table);
    bool ok = queue_upload(space->section.queue, &space->dirichlet, table, length * sizeof *table,
                           error) &&
              queue_finish(space->section.queue, error);
    free(table);
    return ok;
}

static bool make_spectra(void *opaque, cl_mem samples, struct error *error)
{
    struct space *space = opaque;
    const struct section *section = &space->section;
    const struct kernel_argument arguments[] = {
        KERNEL_ARGUMENT(samples), KERNEL_ARGUMENT(section->signal_list.memory),
        KERNEL_ARGUMENT(space->size), KERNEL_ARGUMENT(space->section.spectra.memory)};
    return queue_reserve(space->section.queue, &space->section.spectra,
                         section->signal_count * space->spectrum_bytes, error) &&
           QUEUE_LAUNCH(space->section.queue, space->kernels[SPECTRA], arguments,
                        section->signal_count, ITEMS, error);
}

/* From the space's first `count` jobs to its `found`. */
static bool run_jobs(struct space *space, cl_uint count, cl_uint every_phase, struct error *error)
{
    struct queue *queue = space->section.queue;
    const struct kernel_argument pairs[] = {
        KERNEL_ARGUMENT(space->section.spectra.memory), KERNEL_ARGUMENT(space->job_list.memory),
        KERNEL_ARGUMENT(space->dirichlet.memory), KERNEL_ARGUMENT(space->surveys.memory)};
    const struct kernel_argument locate[] = {KERNEL_ARGUMENT(space->section.spectra.memory),
                                             KERNEL_ARGUMENT(space->job_list.memory),
                                             KERNEL_ARGUMENT(space->surveys.memory),
                                             KERNEL_ARGUMENT(count),
                                             KERNEL_ARGUMENT(every_phase),
                                             KERNEL_ARGUMENT(space->peaks.memory)};
    const size_t peak_bytes = count * sizeof *space->found;
    return queue_upload(queue, &space->job_list, space->jobs, count * sizeof *space->jobs, error) &&
           queue_reserve(queue, &space->surveys, count * space->survey_bytes, error) &&
           queue_reserve(queue, &space->peaks, peak_bytes, error) &&
           QUEUE_LAUNCH(queue, space->kernels[every_phase ? PAIRS_EVERY_PHASE : PAIRS], pairs,
                        count, ITEMS, error) &&
           QUEUE_LAUNCH(queue, space->kernels[LOCATE], locate, size_parts(count, LOCATE_ITEMS),
                        LOCATE_ITEMS, error) &&
           queue_download(queue, &space->peaks, space->found, peak_bytes, error);
}

/* Surveys the section's jobs whose peaks are unclear, or else those whose peaks are not. */
static bool survey(struct space *space, bool unclear, struct backend_peak *peaks,
                   struct error *error)
{
    const struct section *section = &space->section;
    cl_uint count = 0;
    for (size_t i = 0; i < section->job_count; i++)
        if ((peaks[i].flags == PEAK_UNCLEAR) == unclear)
            space->jobs[count++] = section->jobs[i];
    if (count > 0 && !run_jobs(space, count, unclear, error))
        return false;
    for (size_t i = 0, next = 0; next < count; i++)
        if ((peaks[i].flags == PEAK_UNCLEAR) == unclear)
            peaks[i] = space->found[next++];
    return true;
}

static bool find_peaks(void *opaque, struct backend_peak *peaks, struct error *error)
{
    struct space *space = opaque;
    const struct section *section = &space->section;
    const cl_uint least_lag = space->phases > 1 ? CLEAR_LAGS : 0;
    for (size_t i = 0; i < section->job_count; i++) {
        const cl_uint last_lag = section->jobs[i].last_lag;
        const bool may_be_clear = last_lag >= least_lag && last_lag < NEAR_ROWS * 16 * space->radix;
        peaks[i].flags = may_be_clear ? 0 : PEAK_UNCLEAR;
    }
    return ARENA_RESERVE(&section->queue->arena, space->jobs, section->job_count, error) &&
           ARENA_RESERVE(&section->queue->arena, space->found, section->job_count, error) &&
           survey(space, false, peaks, error) && survey(space, true, peaks, error);
}

static void *create(struct queue *queue, struct backend_shape shape, struct error *error)
{
    struct space *space = arena_allocate(&queue->arena, sizeof *space, error);
    if (!space)
        return NULL;
    *space =
        (struct space){.section = {queue, .make_spectra = make_spectra, .find_peaks = find_peaks},
                       .size = shape.size,
                       .phases = shape.interpolation,
                       .radix = shape.size > LONGEST_UNFOLDED ? 20 : 16,
                       .folded = shape.size > LONGEST_UNFOLDED};
    space->spectrum_bytes = (ITEMS * space->radix + 32) * sizeof(cl_uint);
    space->survey_bytes = (2 * fused_zoom_points(space->phases) + 7) * sizeof(cl_float);
    const size_t most_groups = queue->device->info.most_items / ITEMS;
    space->section.most_signals = size_min(most_groups, shape.room_bytes / space->spectrum_bytes);
    space->section.most_jobs =
        size_min(most_groups, size_parts(shape.room_bytes, space->survey_bytes));
    snprintf(space->options, sizeof space->options, "-DFOLDED=%d", space->folded);
    space->section.tracking =
        (struct x_engine_setup){kernel_programs_fused_track_cl, space->options,
                                ITEMS * space->radix << space->folded, space->phases};
    return create_kernels(space, error) && upload_dirichlet(space, error) ? space : NULL;
}

const struct backend backend_fused = {
    .name = "fused",
    .exact = &backend_clfft,
    .least_group = ITEMS,
    .least_local_bytes = HALF_SHEET_BYTES,
    .detects = true,
    .iq = &iq_engine_gpu,
    .short_cut = short_cut,
    .create = create,
    .search = section_search,
    .track = section_track,
};
