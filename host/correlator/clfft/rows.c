#include "host/correlator/clfft/rows.h"

#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

#include <clFFT.h>

#include "core/base/array.h"

/* clFFT keeps its plans and kernels in one store for the whole process, so the lock over that
 * store, and the count that says when to empty it, cannot belong to a correlator. */
static pthread_mutex_t library_lock = PTHREAD_MUTEX_INITIALIZER;
static size_t library_users;

enum { BATCH_EXPONENTS = 16 };

struct clfft_rows {
    const struct device *device;
    cl_command_queue queue;
    size_t size;
    struct device_buffer input, output, scratch;
    /* A plan's batch is fixed, so there is one for each power of two that is used; 0 is none. */
    clfftPlanHandle plans[BATCH_EXPONENTS];
};

static bool check(const struct clfft_rows *rows, clfftStatus status, const char *call,
                  struct error *error)
{
    /* clFFT's statuses are OpenCL's, and a few positive ones of its own. */
    return device_check(rows->device, (cl_int)status, call, error) ||
           FAIL_AT(error, "a transform of %zu points", rows->size);
}

struct clfft_rows *clfft_rows_create(const struct device *device, cl_command_queue queue,
                                     uint32_t size, struct error *error)
{
    struct clfft_rows *rows = array_create(1, sizeof *rows, error);
    if (!rows)
        return NULL;
    *rows = (struct clfft_rows){.device = device, .queue = queue, .size = size};
    clfftSetupData setup;
    clfftInitSetupData(&setup);
    pthread_mutex_lock(&library_lock);
    clfftStatus status = library_users++ == 0 ? clfftSetup(&setup) : CLFFT_SUCCESS;
    pthread_mutex_unlock(&library_lock);
    if (!check(rows, status, "clfftSetup", error))
        clfft_rows_destroy(&rows);
    return rows;
}

void clfft_rows_destroy(struct clfft_rows **rows)
{
    struct clfft_rows *self = *rows;
    if (!self)
        return;
    pthread_mutex_lock(&library_lock);
    for (size_t i = 0; i < BATCH_EXPONENTS; i++)
        if (self->plans[i])
            clfftDestroyPlan(&self->plans[i]);
    if (--library_users == 0)
        clfftTeardown();
    pthread_mutex_unlock(&library_lock);
    device_buffer_release(&self->input);
    device_buffer_release(&self->output);
    device_buffer_release(&self->scratch);
    free(self);
    *rows = NULL;
}

static size_t batch_exponent(size_t count)
{
    size_t exponent = 0;
    while ((size_t)1 << exponent < count)
        exponent++;
    assert(exponent < BATCH_EXPONENTS);
    return exponent;
}

cl_mem clfft_rows_reserve(struct clfft_rows *rows, size_t count, struct error *error)
{
    size_t bytes = (rows->size * sizeof(cl_float2)) << batch_exponent(count);
    bool ok = device_buffer_reserve(rows->device, &rows->input, bytes, error) &&
              device_buffer_reserve(rows->device, &rows->output, bytes, error);
    return ok ? rows->input.memory : NULL;
}

/* The default plan is single precision, interleaved, and unscaled going forward. In place,
 * clFFT's kernels would overwrite what other work-items have read with no global fence between. */
static bool bake(struct clfft_rows *rows, size_t exponent, struct error *error)
{
    clfftPlanHandle plan = 0;
    if (!check(rows, clfftCreateDefaultPlan(&plan, rows->device->context, CLFFT_1D, &rows->size),
               "clfftCreateDefaultPlan", error))
        return false;
    if (check(rows, clfftSetResultLocation(plan, CLFFT_OUTOFPLACE), "clfftSetResultLocation",
              error) &&
        check(rows, clfftSetPlanBatchSize(plan, (size_t)1 << exponent), "clfftSetPlanBatchSize",
              error) &&
        check(rows, clfftBakePlan(plan, 1, &rows->queue, NULL, NULL), "clfftBakePlan", error)) {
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
           device_buffer_reserve(rows->device, &rows->scratch, bytes, error) &&
           check(rows,
                 clfftEnqueueTransform(plan, CLFFT_FORWARD, 1, &rows->queue, 0, NULL, NULL,
                                       &rows->input.memory, &rows->output.memory,
                                       bytes ? rows->scratch.memory : NULL),
                 "clfftEnqueueTransform", error);
}

cl_mem clfft_rows_transform(struct clfft_rows *rows, size_t count, struct error *error)
{
    size_t exponent = batch_exponent(count);
    pthread_mutex_lock(&library_lock);
    bool ok = (rows->plans[exponent] || bake(rows, exponent, error)) &&
              enqueue(rows, rows->plans[exponent], error);
    pthread_mutex_unlock(&library_lock);
    return ok ? rows->output.memory : NULL;
}
