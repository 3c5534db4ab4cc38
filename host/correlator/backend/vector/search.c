/* The vector back end's full search: cuts a batch into tasks for kernels/vector/search.cl. */
#include <string.h>

#include "host/correlator/backend/vector/track.h"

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
    struct vector_plan plan;
    cl_kernel kernel;
    struct vector_track *track;
    struct device_buffer steps_buffer, starts_buffer, scratch, peaks;
    struct vector_step *steps;
    struct seat *seats;
    cl_uint *starts; /* the kernel's task_starts */
};

/* A transform of 5/8 of the size. Below 8192 that would save little, and its few bins would make
 * any sharp peak, the known answer's too, pass for a tone that needs the whole size. */
static uint32_t short_cut(uint32_t size, uint32_t interpolation)
{
    (void)interpolation;
    return size >= 8192 ? size / 8 * 5 : 0;
}

static void *create(struct queue *queue, struct backend_shape shape, struct error *error)
{
    struct space *space = arena_allocate(&queue->arena, sizeof *space, error);
    if (!space)
        return NULL;
    struct vector_plan *plan = &space->plan;
    if (vector_plan_prepare(plan, queue, shape, error) &&
        vector_plan_kernels(plan, (const char *const[]){"search"}, &space->kernel, 1, error))
        space->track = vector_track_create(plan, error);
    size_t scratch_bytes = plan->work_items * (plan->slots + 3) * plan->sheet_bytes;
    return space->track && queue_reserve(queue, &space->scratch, scratch_bytes, error) ? space
                                                                                       : NULL;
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
            if (!tasks || slots_taken == space->plan.slots || pair->reference != first_reference) {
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
                                        space->plan.slots);
        step->fresh = seat->loaded ? 0 : FRESH_WHOLE;
        step->pair = (cl_uint)i;
        bool opens_task = seat->slot == 0 && !seat->loaded;
        if (opens_task || !same_window(&step[-1].window, &step->window))
            step->fresh |= FRESH_WINDOW;
        seat->loaded = true;
    }
    space->starts[0] = space->starts[1] = 0;
}

static bool search(void *opaque, cl_mem samples, const struct correlator_batch *batch,
                   struct backend_peak *peaks, struct error *error)
{
    struct space *space = opaque;
    const struct vector_plan *plan = &space->plan;
    struct queue *queue = plan->queue;
    const size_t pairs = batch->pair_count;
    if (!ARENA_RESERVE(&queue->arena, space->steps, pairs, error) ||
        !ARENA_RESERVE(&queue->arena, space->starts, pairs + 2, error) ||
        !ARENA_RESERVE(&queue->arena, space->seats, batch->frame_count, error))
        return false;
    cl_uint tasks = seat_frames(space, batch);
    write_steps(space, batch, tasks);
    if (!queue_upload(queue, &space->steps_buffer, space->steps, pairs * sizeof *space->steps,
                      error) ||
        !queue_upload(queue, &space->starts_buffer, space->starts,
                      (tasks + 2) * sizeof *space->starts, error) ||
        !queue_reserve(queue, &space->peaks, pairs * sizeof *peaks, error))
        return false;
    const struct kernel_argument arguments[] = {
        KERNEL_ARGUMENT(plan->tables.memory),
        KERNEL_ARGUMENT(samples),
        KERNEL_ARGUMENT(plan->period),
        KERNEL_ARGUMENT(space->steps_buffer.memory),
        KERNEL_ARGUMENT(space->starts_buffer.memory),
        KERNEL_ARGUMENT(tasks),
        KERNEL_ARGUMENT(space->scratch.memory),
        KERNEL_ARGUMENT(space->peaks.memory),
    };
    return QUEUE_LAUNCH(queue, space->kernel, arguments, plan->work_items, 1, error) &&
           queue_download(queue, &space->peaks, peaks, pairs * sizeof *peaks, error);
}

static bool track(void *opaque, const struct track_run *run, struct backend_peak *peaks,
                  struct error *error)
{
    struct space *space = opaque;
    return vector_track_run(space->track, run, space->scratch.memory, peaks, error);
}

const struct backend backend_vector = {
    .name = "vector",
    .exact = &backend_vector,
    .iq = &iq_engine_vector,
    .short_cut = short_cut,
    .create = create,
    .search = search,
    .track = track,
};
