#include "host/python/samples.h"

#include <math.h>

#include "core/base/array.h"
#include "core/base/vector_code.h"
#include "core/frame/sample.h"

enum { LANES = 32, RUN = 256 /* bytes whose sum fits an int16_t */ };
enum { LINE_BYTES = 64, AHEAD_BYTES = 4096 };

/* As floats, less `zero`. With a constant step the compiler makes vector code. */
#define GATHER_STEPS(type, step, out_step)                                                         \
    for (int64_t n = 0; n < count; n++) {                                                          \
        type value;                                                                                \
        memcpy(&value, in + n * (step), sizeof value);                                             \
        out[n * (out_step)] = (float)((double)value - zero);                                       \
    }
#define GATHER(its_letter, type)                                                                   \
    if (frames->letter == (its_letter) && frames->number_size == sizeof(type)) {                   \
        type first;                                                                                \
        memcpy(&first, in, sizeof first);                                                          \
        const double zero = frames->shape[3] == 1 ? (double)first : middle;                        \
        if (stride == sizeof(type) && out_stride == 1)                                             \
            GATHER_STEPS(type, (int64_t)sizeof(type), 1)                                           \
        else                                                                                       \
            GATHER_STEPS(type, stride, out_stride)                                                 \
    }

/* A detected signal loses its first value, lest a large mean take the digits of a float. Unsigned
 * I/Q has its zero in the middle of the range. */
VECTOR_CODE static void gather(const struct python_frames *frames, const char *in, int64_t count,
                               int64_t stride, float *restrict out, int64_t out_stride)
{
    const double middle = frames->letter == 'u' ? ldexp(1, 8 * (int)frames->number_size - 1) : 0;
    GATHER('i', int8_t)
    GATHER('i', int16_t)
    GATHER('i', int32_t)
    GATHER('i', int64_t)
    GATHER('u', uint8_t)
    GATHER('u', uint16_t)
    GATHER('u', uint32_t)
    GATHER('u', uint64_t)
    GATHER('f', float)
    GATHER('f', double)
}

struct moments {
    double mean, square; /* the mean of the squares */
};

/* The processor's own prefetch stops at each page. The array need not reach so far. */
static inline void fetch_ahead(const void *at, size_t bytes)
{
    for (size_t n = 0; n < bytes; n += LINE_BYTES)
        __builtin_prefetch((const char *)at + AHEAD_BYTES + n);
}

/* Quick, and good to a float's precision and range. */
VECTOR_CODE static struct moments moments_of(const struct frame *frame, size_t count)
{
    struct moments sums = {0};
    size_t done = 0;
    for (; frame->type == SAMPLE_I8 && done + RUN <= count; done += RUN) {
        const int8_t *bytes = (const int8_t *)frame->samples + done;
        fetch_ahead(bytes, RUN);
        /* Sums of products of 16 bits have an instruction of their own. */
        int16_t wide[RUN], sum = 0;
        int32_t square = 0;
        for (size_t k = 0; k < RUN; k++)
            wide[k] = (int16_t)bytes[k];
        for (size_t k = 0; k < RUN; k++) {
            sum = (int16_t)(sum + wide[k]);
            square += wide[k] * wide[k];
        }
        sums = (struct moments){sums.mean + sum, sums.square + square};
    }
    float sum[LANES] = {0}, square[LANES] = {0};
    for (; done + LANES <= count; done += LANES) {
        fetch_ahead((const char *)frame->samples + done * sample_size(frame->type), sizeof sum);
        for (size_t k = 0; k < LANES; k++) {
            const float value = frame_number(frame, done + k);
            sum[k] += value;
            square[k] += value * value;
        }
    }
    for (size_t k = 0; k < LANES; k++) {
        const double rest = done + k < count ? frame_number(frame, done + k) : 0;
        sums.mean += sum[k] + rest;
        sums.square += square[k] + rest * rest;
    }
    return (struct moments){sums.mean / (double)count, sums.square / (double)count};
}

/* Into `out`, which may hold the frame already, with a mean square of 1 unless it is constant. */
static enum verdict standardise(struct frame *frame, size_t count, float *out, struct error *error)
{
    double sum = 0, square = 0;
    for (size_t n = 0; n < count; n++)
        sum += frame_number(frame, n);
    if (!isfinite(sum))
        return DAMAGED(error, "a sample is not a finite number within the range of float32");
    const double mean = frame->kind == FRAME_DETECTED ? sum / (double)count : 0;
    for (size_t n = 0; n < count; n++)
        square += (frame_number(frame, n) - mean) * (frame_number(frame, n) - mean);
    const double gain = square > 0 ? sqrt((double)count / square) : 0;
    for (size_t n = 0; n < count; n++)
        out[n] = (float)((frame_number(frame, n) - mean) * gain);
    frame->type = SAMPLE_F32;
    frame->samples = out;
    return VERDICT_SOUND;
}

enum verdict samples_of_array(const struct python_frames *frames, int64_t second, int64_t station,
                              void **room, struct frame *frame, struct error *error)
{
    const int64_t size = frames->number_size, parts = frames->shape[3], *strides = frames->strides;
    const char *row = frames->numbers + second * strides[0] + station * strides[1];
    const size_t count = (size_t)(frames->shape[2] * parts);
    float *floats = *room = *room ? *room : array_create(count, sizeof *floats, error);
    if (!floats)
        return VERDICT_FAILED;
    frame->kind = parts == 2 ? FRAME_IQ : FRAME_DETECTED;
    frame->count = (uint32_t)frames->shape[2];
    frame->type = SAMPLE_F32;
    frame->samples = floats;
    const bool packed = strides[2] == parts * size && (parts == 1 || strides[3] == size);
    if (packed && (uintptr_t)row % (size_t)size == 0 &&
        (frames->letter == 'i' ? size <= 2 : frames->letter == 'f' && size == 4)) {
        frame->type = size == 1 ? SAMPLE_I8 : size == 2 ? SAMPLE_I16 : SAMPLE_F32;
        frame->samples = row;
    } else if (packed) {
        gather(frames, row, (int64_t)count, size, floats, 1);
    } else {
        for (int64_t part = 0; part < parts; part++)
            gather(frames, row + part * strides[3], frames->shape[2], strides[2], floats + part,
                   parts);
    }
    if (frame->kind == FRAME_IQ && frame->type != SAMPLE_F32)
        return VERDICT_SOUND;

    /* A mean that noise could give does no harm, and what a station has scaled stays as it is. */
    const struct moments moments = moments_of(frame, count);
    const bool centred =
        parts == 2 || moments.mean * moments.mean * (double)count <= 16 * moments.square;
    if (!centred || !(moments.square > 1e-8 && moments.square < 1e10))
        return standardise(frame, count, floats, error);
    if (parts == 1 && fabs(moments.square - 1) > 0.01)
        frame->scale = 1 / sqrt(moments.square);
    return VERDICT_SOUND;
}
