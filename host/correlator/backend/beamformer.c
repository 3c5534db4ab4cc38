#include "host/correlator/backend/beamformer.h"

#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/base/size.h"

extern const char kernel_programs_vector_beam_cl[], kernel_programs_gpu_beam_cl[];

enum { PHASES = 512, GPU_ITEMS = 64, MOST_LANES = 16 };
enum { FORM, MOMENTS, KERNELS };

/* In cycles a sample. The filter is closed by half the rate, where no delay could be linear. */
static const double CUTOFF = 0.42;
/* A detected signal's power falls with frequency, while its timing lies in the higher ones. Raising
 * a quarter of the rate by this much against 0 lowers the errors of QPSK at 22 Msym/s by a tenth.
 */
static const double DETECTED_TILT = 0.5;

struct beamformer {
    struct queue *queue;
    size_t items, piece;
    cl_kernel kernels[KERNELS];
    struct device_buffer filters, jobs, terms, moments;
    cl_float taps[2][PHASES][BEAM_TAPS]; /* for detected frames, and for I/Q */
};

static double low_pass(double t)
{
    return t == 0 ? 2 * CUTOFF : sin(2 * M_PI * CUTOFF * t) / (M_PI * t);
}

/* Under a Hann window. */
static void fill_taps(cl_float taps[BEAM_TAPS], double fraction, double tilt)
{
    for (int tap = 0; tap < BEAM_TAPS; tap++) {
        const double t = tap + 1 - BEAM_TAPS / 2.0 - fraction, window = cos(M_PI * t / BEAM_TAPS);
        taps[tap] = (float)((low_pass(t) - tilt / 2 * (low_pass(t - 2) + low_pass(t + 2))) *
                            window * window);
    }
}

struct beam_term beam_term_of(const struct correlator_frame *frame, double place, double drift,
                              uint32_t count)
{
    /* In whole vectors, whose taps all lie within the frame wherever their piece puts them. */
    const double reach = BEAM_TAPS / 2.0 + 1 + fabs(drift) * BEAM_STRETCH;
    const double first = fmax(0, (reach - place) / (1 + drift));
    const double end = fmin(count, (frame->count - reach - place) / (1 + drift));
    struct beam_term term = {.at = frame->at, .type = frame->type, .gain = 1, .q_sign = 1};
    if (first < end) {
        term.first = (cl_int)ceil(first / MOST_LANES) * MOST_LANES;
        term.end = (cl_int)floor(end / MOST_LANES) * MOST_LANES;
        term.shift = (cl_int)floor(place);
        term.fraction = (float)(place - floor(place));
        term.drift = (float)drift;
    }
    return term;
}

bool beamformer_run(struct beamformer *former, const struct beam_run *run,
                    struct beam_moments *moments, struct error *error)
{
    struct queue *queue = former->queue;
    const size_t terms = run->jobs[run->job_count - 1].starts[BEAM_GROUPS];
    const cl_uint pieces = run->stretches * (cl_uint)(BEAM_STRETCH / former->piece);
    const cl_uint count = run->stretches * (cl_uint)run->job_count;
    const struct kernel_argument form[] = {
        KERNEL_ARGUMENT(run->samples), KERNEL_ARGUMENT(former->filters.memory),
        KERNEL_ARGUMENT(former->jobs.memory), KERNEL_ARGUMENT(former->terms.memory),
        KERNEL_ARGUMENT(pieces)};
    const struct kernel_argument sum[] = {KERNEL_ARGUMENT(run->samples),
                                          KERNEL_ARGUMENT(former->jobs.memory),
                                          KERNEL_ARGUMENT(former->terms.memory),
                                          KERNEL_ARGUMENT(run->stretches),
                                          KERNEL_ARGUMENT(count),
                                          KERNEL_ARGUMENT(former->moments.memory)};
    return queue_upload(queue, &former->jobs, run->jobs, run->job_count * sizeof *run->jobs,
                        error) &&
           queue_upload(queue, &former->terms, run->terms, terms * sizeof *run->terms, error) &&
           queue_reserve(queue, &former->moments, count * sizeof *moments, error) &&
           QUEUE_LAUNCH(queue, former->kernels[FORM], form, pieces * run->job_count, former->items,
                        error) &&
           QUEUE_LAUNCH(queue, former->kernels[MOMENTS], sum, size_parts(count, former->items),
                        former->items, error) &&
           queue_download(queue, &former->moments, moments, count * sizeof *moments, error);
}

/* A tone, as a detected frame and as I/Q, each of which is a term twice. */
struct trial {
    float beams[3 * BEAMS][BEAM_STRETCH];
    int16_t detected[2 * BEAM_STRETCH];
    float iq[2 * BEAM_STRETCH][2];
};

static const double TRIAL_TURNS = 0.125, TRIAL_PLACE = 20.3;

/* The detected beams are the tone at gains of 2, 1, 3, 3 and 3. Those of I/Q are turned to rest. */
static bool is_right(const struct trial *trial, const struct beam_moments *moments)
{
    static const double gains[BEAMS] = {2, 1, 3, 3, 3};
    const double likeness = cos(2 * M_PI * TRIAL_TURNS);
    bool right = fabs(moments->shared[1] / moments->shared[0] - likeness) < 0.02 &&
                 fabs(moments->own[1] / moments->own[0] - likeness) < 0.02;
    for (size_t beam = 0; beam < BEAMS; beam++) {
        const double gain = gains[beam];
        const float *iq = trial->beams[BEAMS + 2 * beam];
        right &= fabs(moments->powers[beam] / (gain * gain * BEAM_STRETCH / 2) - 1) < 0.1;
        for (size_t n = 0; n < BEAM_STRETCH; n++) {
            const double tone = cos(2 * M_PI * TRIAL_TURNS * ((double)n + TRIAL_PLACE));
            right &= fabs(trial->beams[beam][n] - gain * tone) < 0.02;
            right &= n >= BEAM_STRETCH / 2 || hypot(iq[2 * n] - gain, iq[2 * n + 1]) < 0.02;
        }
    }
    return right;
}

static bool check(struct beamformer *former, struct trial *trial, struct error *error)
{
    for (size_t n = 0; n < ARRAY_LENGTH(trial->detected); n++) {
        trial->iq[n][0] = (float)cos(2 * M_PI * TRIAL_TURNS * (double)n);
        trial->iq[n][1] = (float)sin(2 * M_PI * TRIAL_TURNS * (double)n);
        trial->detected[n] = (int16_t)lrintf(1e4F * trial->iq[n][0]);
    }
    const struct correlator_frame frames[] = {
        {offsetof(struct trial, detected), 2 * BEAM_STRETCH, .type = SAMPLE_I16},
        {offsetof(struct trial, iq), 2 * BEAM_STRETCH, .type = SAMPLE_F32}};
    struct beam_term terms[4];
    for (size_t i = 0; i < ARRAY_LENGTH(terms); i++) {
        terms[i] = beam_term_of(&frames[i / 2], TRIAL_PLACE, 0, BEAM_STRETCH);
        terms[i].gain = (float)(1 + i % 2) * (i < 2 ? 1e-4F : 1);
        terms[i].phase = (float)(TRIAL_TURNS * TRIAL_PLACE);
        terms[i].step = (cl_uint)ldexp(TRIAL_TURNS, 32);
    }
    const struct beam_job jobs[] = {
        {0, BEAM_STRETCH, false, {0, 1, 2, 2, 2}, 0},
        {offsetof(struct trial, beams[BEAMS]), BEAM_STRETCH, true, {2, 3, 4, 4, 4}, 0}};
    struct queue *queue = former->queue;
    const struct beam_run run = {queue_upload_trial(queue, trial, sizeof *trial, error), jobs,
                                 terms, ARRAY_LENGTH(jobs), 1};
    struct beam_moments moments[ARRAY_LENGTH(jobs)] = {0};
    const bool ran = run.samples && beamformer_run(former, &run, moments, error) &&
                     queue_download(queue, &queue->trial, trial, sizeof *trial, error);
    clFinish(queue->commands);
    return ran && (is_right(trial, moments) ||
                   FAIL(error,
                        "%s is refused: its kernels that form beams got a known answer wrong. "
                        "Choose another device or back end, or update the driver",
                        queue->device->info.name));
}

struct beamformer *beamformer_create(struct queue *queue, const struct backend *backend,
                                     struct error *error)
{
    static const char *const names[KERNELS] = {"form_beams", "sum_moments"};
    struct beamformer *former = arena_allocate(&queue->arena, sizeof *former, error);
    struct trial *trial = former ? array_create(1, sizeof *trial, error) : NULL;
    if (!trial)
        return NULL;
    const bool has_vectors = backend == &backend_vector;
    const size_t lanes = has_vectors ? vector_lanes(&queue->device->info) : 1;
    former->queue = queue;
    former->items = has_vectors ? 1 : GPU_ITEMS;
    former->piece = has_vectors ? BEAM_STRETCH : GPU_ITEMS;
    for (int phase = 0; phase < PHASES; phase++) {
        fill_taps(former->taps[0][phase], (double)phase / PHASES, DETECTED_TILT);
        fill_taps(former->taps[1][phase], (double)phase / PHASES, 0);
    }
    char options[96];
    snprintf(options, sizeof options, "-DLANES=%zu -DITEMS=%zu -DRUN=%zu", lanes, former->items,
             former->piece / former->items / lanes);
    const bool ok =
        queue_kernels(queue,
                      has_vectors ? kernel_programs_vector_beam_cl : kernel_programs_gpu_beam_cl,
                      options, names, former->kernels, KERNELS, error) &&
        queue_upload(queue, &former->filters, former->taps, sizeof former->taps, error) &&
        check(former, trial, error);
    free(trial);
    return ok ? former : NULL;
}
