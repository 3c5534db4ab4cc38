#include "host/correlator/backend/clfft/rows.h"

#include <assert.h>
#include <locale.h>
#include <pthread.h>

#include <clFFT.h>

#include "host/opencl/headroom.h"

extern const char kernel_programs_canary_cl[];

/* clFFT keeps its plans and kernels in one store for the whole process, so the lock over that
 * store, and the count that says when to empty it, cannot belong to a correlator. */
static pthread_mutex_t library_lock = PTHREAD_MUTEX_INITIALIZER;
static size_t library_users;

enum { BATCH_EXPONENTS = 16, CANARY_HEIGHTS = 4096 };

struct clfft_rows {
    struct queue *queue;
    size_t size;
    cl_kernel check_canary;
    cl_uint transforms;
    struct device_buffer input, output, scratch;
    /* A plan's batch is fixed, so there is one for each power of two that is used; 0 is none. */
    clfftPlanHandle plans[BATCH_EXPONENTS];
};

static bool check(const struct clfft_rows *rows, clfftStatus status, const char *call,
                  struct error *error)
{
    /* clFFT's statuses are OpenCL's, and a few positive ones of its own. */
    return device_check(rows->queue->device, (cl_int)status, call, error) ||
           FAIL_AT(error, "a transform of %zu points", rows->size);
}

static void release_plans(void *address)
{
    struct clfft_rows *rows = address;
    pthread_mutex_lock(&library_lock);
    for (size_t i = 0; i < BATCH_EXPONENTS; i++)
        if (rows->plans[i])
            clfftDestroyPlan(&rows->plans[i]);
    if (--library_users == 0)
        clfftTeardown();
    pthread_mutex_unlock(&library_lock);
}

struct clfft_rows *clfft_rows_create(struct queue *queue, uint32_t size, struct error *error)
{
    struct clfft_rows *rows = arena_allocate(&queue->arena, sizeof *rows, error);
    if (!rows)
        return NULL;
    *rows = (struct clfft_rows){.queue = queue, .size = size};
    clfftSetupData setup;
    clfftInitSetupData(&setup);
    pthread_mutex_lock(&library_lock);
    clfftStatus status = library_users++ == 0 ? clfftSetup(&setup) : CLFFT_SUCCESS;
    pthread_mutex_unlock(&library_lock);
    bool ok = arena_own(&queue->arena, release_plans, rows, error) &&
              check(rows, status, "clfftSetup", error) &&
              queue_kernels(queue, kernel_programs_canary_cl, "",
                            (const char *const[]){"check_canary"}, &rows->check_canary, 1, error);
    return ok ? rows : NULL;
}

size_t clfft_rows_within(uint32_t size, size_t limit, size_t bytes)
{
    size_t rows = 2;
    while (2 * rows <= limit && 2 * rows * size * sizeof(cl_float2) <= bytes)
        rows *= 2;
    return rows - 1;
}

/* Of the batch that holds `count` rows, and the canary of kernels/programs/canary.cl after them. */
static size_t batch_exponent(size_t count)
{
    size_t exponent = 0;
    while ((size_t)1 << exponent <= count)
        exponent++;
    assert(exponent < BATCH_EXPONENTS);
    return exponent;
}

cl_mem clfft_rows_reserve(struct clfft_rows *rows, size_t count, struct error *error)
{
    size_t bytes = (rows->size * sizeof(cl_float2)) << batch_exponent(count);
    bool ok = queue_reserve(rows->queue, &rows->input, bytes, error) &&
              queue_reserve(rows->queue, &rows->output, bytes, error);
    return ok ? rows->input.memory : NULL;
}

/* clFFT prints its twiddles into its kernels' source, which a decimal comma would break. */
static bool bake_in_c_locale(struct clfft_rows *rows, clfftPlanHandle plan, struct error *error)
{
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        return FAIL_MEMORY(error);
    locale_t before = uselocale(plain);
    bool ok = headroom_for_compiler(error) &&
              check(rows, clfftBakePlan(plan, 1, &rows->queue->commands, NULL, NULL),
                    "clfftBakePlan", error);
    uselocale(before);
    freelocale(plain);
    return ok;
}

/* The default plan is single precision, interleaved, and unscaled going forward. In place,
 * clFFT's kernels would overwrite what other work-items have read with no global fence between. */
static bool bake(struct clfft_rows *rows, size_t exponent, struct error *error)
{
    clfftPlanHandle plan = 0;
    if (!check(rows,
               clfftCreateDefaultPlan(&plan, rows->queue->device->context, CLFFT_1D, &rows->size),
               "clfftCreateDefaultPlan", error))
        return false;
    if (check(rows, clfftSetResultLocation(plan, CLFFT_OUTOFPLACE), "clfftSetResultLocation",
              error) &&
        check(rows, clfftSetPlanBatchSize(plan, (size_t)1 << exponent), "clfftSetPlanBatchSize",
              error) &&
        bake_in_c_locale(rows, plan, error)) {
        rows->plans[exponent] = plan;
        return true;
    }
    clfftDestroyPlan(&plan);
    return false;
}

static bool enqueue(struct clfft_rows *rows, clfftPlanHandle plan, struct error *error)
{
    size_t bytes = 0;
    return check(rows, clfftGetTmpBufSize(plan, &bytes), "clfftGetTmpBufSize", error) &&
           queue_reserve(rows->queue, &rows->scratch, bytes, error) &&
           check(rows,
                 clfftEnqueueTransform(plan, CLFFT_FORWARD, 1, &rows->queue->commands, 0, NULL,
                                       NULL, &rows->input.memory, &rows->output.memory,
                                       bytes ? rows->scratch.memory : NULL),
                 "clfftEnqueueTransform", error);
}

cl_mem clfft_rows_transform(struct clfft_rows *rows, size_t count, struct error *error)
{
    const size_t exponent = batch_exponent(count), row_bytes = rows->size * sizeof(cl_float2);
    const cl_uint row = (cl_uint)count, size = (cl_uint)rows->size;
    const cl_float height = (float)(1 + rows->transforms++ % CANARY_HEIGHTS);
    if (!device_check(rows->queue->device,
                      clEnqueueFillBuffer(rows->queue->commands, rows->input.memory, &height,
                                          sizeof height, count * row_bytes, row_bytes, 0, NULL,
                                          NULL),
                      "clEnqueueFillBuffer", error))
        return NULL;
    pthread_mutex_lock(&library_lock);
    bool ok = (rows->plans[exponent] || bake(rows, exponent, error)) &&
              enqueue(rows, rows->plans[exponent], error);
    pthread_mutex_unlock(&library_lock);
    const struct kernel_argument arguments[] = {KERNEL_ARGUMENT(rows->output.memory),
                                                KERNEL_ARGUMENT(row), KERNEL_ARGUMENT(size),
                                                KERNEL_ARGUMENT(height)};
    ok = ok && QUEUE_LAUNCH(rows->queue, rows->check_canary, arguments, 1, 1, error);
    return ok ? rows->output.memory : NULL;
}
