/* The vector back end's full search: cuts a batch into tasks for kernels/vector/search.cl. */
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "host/correlator/vector/track.h"

/* The twin of struct step in the kernel. */
struct vector_step {
    struct vector_source whole, window;
    cl_uint fresh, pair;
};

enum { FRESH_WHOLE = 1, FRESH_WINDOW = 2 };

/* Where a frame's whole spectrum is kept. */
struct seat {
    uint32_t task, slot;
    bool taken, loaded;
};

struct space {
    const struct vector_plan *plan;
    cl_kernel kernel;
    struct vector_track *track;
    struct device_buffer steps_buffer, starts_buffer, scratch, peaks;
    struct vector_step *steps;
    struct seat *seats;
    cl_uint *starts; /* the kernel's task_starts */
    size_t step_capacity, seat_capacity, start_capacity;
};

static void space_destroy(void *opaque)
{
    struct space *space = opaque;
    if (!space)
        return;
    if (space->kernel)
        clReleaseKernel(space->kernel);
    device_buffer_release(&space->steps_buffer);
    device_buffer_release(&space->starts_buffer);
    device_buffer_release(&space->scratch);
    device_buffer_release(&space->peaks);
    vector_track_destroy(&space->track);
    free(space->steps);
    free(space->seats);
    free(space->starts);
    free(space);
}

static void *space_create(void *opaque, cl_command_queue queue, struct error *error)
{
    (void)queue;
    const struct vector_plan *plan = opaque;
    struct space *space = array_create(1, sizeof *space, error);
    if (!space)
        return NULL;
    space->plan = plan;
    space->kernel = device_kernel(plan->device, plan->program, "search", error);
    space->track = space->kernel ? vector_track_create(plan, error) : NULL;
    size_t scratch_bytes = plan->work_items * (plan->slots + 3) * plan->sheet_bytes;
    if (space->track && device_buffer_reserve(plan->device, &space->scratch, scratch_bytes, error))
        return space;
    space_destroy(space);
    return NULL;
}

/* Frames that first appear against the same reference belong to one second, and share a task as
 * far as its slots go. Counts each task's pairs into starts[task + 2], and returns the tasks. */
static cl_uint seat_frames(struct space *space, const struct correlator_batch *batch)
{
    memset(space->seats, 0, batch->frame_count * sizeof *space->seats);
    cl_uint tasks = 0;
    uint32_t slots_taken = 0, first_reference = 0;
    for (size_t i = 0; i < batch->pair_count; i++) {
        const struct correlator_pair *pair = &batch->pairs[i];
        struct seat *seat = &space->seats[pair->station];
        if (!seat->taken) {
            if (!tasks || slots_taken == space->plan->slots || pair->reference != first_reference) {
                space->starts[tasks++ + 2] = 0;
                slots_taken = 0;
                first_reference = pair->reference;
            }
            *seat = (struct seat){.task = tasks - 1, .slot = slots_taken++, .taken = true};
        }
        space->starts[seat->task + 2]++;
    }
    return tasks;
}

static bool same_window(const struct vector_source *a, const struct vector_source *b)
{
    return a->at == b->at && a->count == b->count && a->type == b->type && a->scale == b->scale;
}

/* A counting sort of the pairs by task, which keeps their order within one. */
static void write_steps(struct space *space, const struct correlator_batch *batch, cl_uint tasks)
{
    cl_uint *next = space->starts + 2;
    for (cl_uint task = 0, start = 0; task < tasks; task++) {
        cl_uint count = next[task];
        next[task] = start;
        start += count;
    }
    for (size_t i = 0; i < batch->pair_count; i++) {
        const struct correlator_pair *pair = &batch->pairs[i];
        const struct correlator_frame *frame = &batch->frames[pair->station];
        struct seat *seat = &space->seats[pair->station];
        struct vector_step *step = &space->steps[next[seat->task]++];
        step->whole = vector_source_of(frame, 0, frame->count, seat->slot);
        step->window = vector_source_of(&batch->frames[pair->reference], pair->offset, pair->window,
                                        space->plan->slots);
        step->fresh = seat->loaded ? 0 : FRESH_WHOLE;
        step->pair = (cl_uint)i;
        bool opens_task = seat->slot == 0 && !seat->loaded;
        if (opens_task || !same_window(&step[-1].window, &step->window))
            step->fresh |= FRESH_WINDOW;
        seat->loaded = true;
    }
    space->starts[0] = space->starts[1] = 0;
}

static bool run_search(void *opaque, const struct backend_run *run, struct backend_peak *peaks,
                       struct error *error)
{
    struct space *space = opaque;
    const struct vector_plan *plan = space->plan;
    const struct device *device = plan->device;
    const size_t pairs = run->batch->pair_count;
    if (!ARRAY_RESERVE(space->steps, space->step_capacity, pairs, error) ||
        !ARRAY_RESERVE(space->starts, space->start_capacity, pairs + 2, error) ||
        !ARRAY_RESERVE(space->seats, space->seat_capacity, run->batch->frame_count, error))
        return false;
    cl_uint tasks = seat_frames(space, run->batch);
    write_steps(space, run->batch, tasks);
    if (!device_buffer_upload(device, run->queue, &space->steps_buffer, space->steps,
                              pairs * sizeof *space->steps, error) ||
        !device_buffer_upload(device, run->queue, &space->starts_buffer, space->starts,
                              (tasks + 2) * sizeof *space->starts, error) ||
        !device_buffer_reserve(device, &space->peaks, pairs * sizeof *peaks, error))
        return false;
    const struct kernel_argument arguments[] = {
        KERNEL_ARGUMENT(plan->tables.memory),
        KERNEL_ARGUMENT(run->samples),
        KERNEL_ARGUMENT(plan->period),
        KERNEL_ARGUMENT(space->steps_buffer.memory),
        KERNEL_ARGUMENT(space->starts_buffer.memory),
        KERNEL_ARGUMENT(tasks),
        KERNEL_ARGUMENT(space->scratch.memory),
        KERNEL_ARGUMENT(space->peaks.memory),
    };
    return device_launch(device, run->queue, space->kernel, arguments, ARRAY_LENGTH(arguments),
                         plan->work_items, 1, error) &&
           device_buffer_download(device, run->queue, &space->peaks, peaks, pairs * sizeof *peaks,
                                  error);
}

static bool run_track(void *opaque, const struct track_run *run, struct backend_peak *peaks,
                      struct error *error)
{
    struct space *space = opaque;
    return vector_track_run(space->track, run, space->scratch.memory, peaks, error);
}

const struct backend backend_vector = {
    .name = "vector",
    .shortens = true,
    .iq = &iq_engine_vector,
    .plan_create = vector_plan_create,
    .plan_destroy = vector_plan_destroy,
    .space_create = space_create,
    .space_destroy = space_destroy,
    .run = run_search,
    .track = run_track,
};
