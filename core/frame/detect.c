/* The differential detector. With samples z[l] = A[l] exp(i psi[l]),
 *
 *     d[l] = Im(z[l] conj z[l-1]) / |z[l-1]| = A[l] sin(psi[l] - psi[l-1]),
 *
 * which is then scaled to zero mean and unit variance. The tuner's phase cancels in the difference,
 * and a frequency offset f only adds 2 pi f / rate to each phase step. */
#include "core/frame/detect.h"

#include <float.h>
#include <math.h>
#include <string.h>

#ifdef __x86_64__
#include <immintrin.h>
#endif

enum { LANES = 8, SUM_STEP = 4 * LANES, SUM_RUN = 1024, GLANCE = 256 };
typedef float lanes __attribute__((vector_size(LANES * sizeof(float))));

#define INLINED static inline __attribute__((always_inline))

/* A power of two that keeps squares of the samples within the range of a float. */
static float gain_of(const struct frame *frame)
{
    if (frame->type != SAMPLE_F32)
        return 1;
    const float *numbers = frame->samples;
    float peak = FLT_MIN;
    for (size_t n = 0; n < 2 * (size_t)frame->count; n++)
        peak = fabsf(numbers[n]) > peak ? fabsf(numbers[n]) : peak;
    return ldexpf(1, -ilogbf(peak));
}

INLINED float number_at(const struct frame *frame, size_t n, float gain)
{
    if (frame->type == SAMPLE_I8)
        return ((const int8_t *)frame->samples)[n];
    if (frame->type == SAMPLE_I16)
        return ((const int16_t *)frame->samples)[n];
    return ((const float *)frame->samples)[n] * gain;
}

/* d[l]; the phase of 0 is 0. */
INLINED float step_at(const struct frame *frame, size_t l, float gain)
{
    float i0 = number_at(frame, 2 * l - 2, gain), q0 = number_at(frame, 2 * l - 1, gain);
    float i1 = number_at(frame, 2 * l, gain), q1 = number_at(frame, 2 * l + 1, gain);
    float power = i0 * i0 + q0 * q0;
    return power == 0 ? q1 : (q1 * i0 - i1 * q0) / sqrtf(power);
}

static void put_steps(const struct frame *frame, float gain, size_t first, float *out)
{
    for (size_t l = first; l < frame->count; l++)
        out[l] = step_at(frame, l, gain);
}

/* Two values d apart give an sd of at least d / sqrt(2 count), and no mean is over the largest
 * amplitude. The margin is twice what `standardise` asks for. */
bool detect_surely_varies(const struct frame *frame)
{
    const float amplitude = frame->type == SAMPLE_I8 ? 182 : 46341;
    const float apart = 16 * FLT_EPSILON * amplitude * sqrtf(2 * (float)frame->count);
    for (size_t l = 2; l < frame->count && l < GLANCE; l++)
        if (fabsf(step_at(frame, l, 1) - step_at(frame, l - 1, 1)) > apart)
            return true;
    return false;
}

bool detect_is_constant(const struct frame *frame, uint32_t first, uint32_t count)
{
    /* Value 0 stands for the mean, and so differs from the others unless by chance. */
    if (first == 0)
        return count < 2;
    for (size_t l = first + 1; l < (size_t)first + count; l++)
        if (step_at(frame, l, 1) != step_at(frame, first, 1))
            return false;
    return true;
}

/* The sum of the values less `centre`, or of their squares, in an order that is the same on every
 * machine. Short runs keep the rounding of float sums small. */
INLINED double sum_about(const float *values, size_t count, float centre, bool squared)
{
    double total = 0;
    size_t n = 0;
    while (n + SUM_STEP <= count) {
        lanes sums[4] = {{0}};
        for (size_t end = n + SUM_RUN; n < end && n + SUM_STEP <= count; n += SUM_STEP) {
#pragma GCC unroll 4
            for (size_t k = 0; k < 4; k++) {
                lanes x;
                memcpy(&x, values + n + k * LANES, sizeof x);
                x -= centre;
                sums[k] += squared ? x * x : x;
            }
        }
        lanes sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        for (int lane = 0; lane < LANES; lane++)
            total += sum[lane];
    }
    for (; n < count; n++) {
        double x = values[n] - centre;
        total += squared ? x * x : x;
    }
    return total;
}

INLINED bool standardise(float *values, size_t count)
{
    float mean = (float)(values[0] + sum_about(values, count, values[0], false) / (double)count);
    double sd = sqrt(sum_about(values, count, mean, true) / (double)(count - 1));
    /* A pure tone leaves only rounding error, which must not be blown up into a signal. */
    if (!(sd > 8 * FLT_EPSILON * fabsf(mean)) || !isfinite(sd))
        return false;
    float factor = (float)(1 / sd);
    size_t n = 0;
    for (; n + LANES <= count; n += LANES) {
        lanes x;
        memcpy(&x, values + n, sizeof x);
        x = (x - mean) * factor;
        memcpy(values + n, &x, sizeof x);
    }
    for (; n < count; n++)
        values[n] = (values[n] - mean) * factor;
    return true;
}

bool detect_iq_plain(const struct frame *frame, float *out)
{
    if (frame->count < 3)
        return false;
    out[0] = 0;
    put_steps(frame, gain_of(frame), 1, out);
    return standardise(out + 1, frame->count - 1);
}

#ifdef __x86_64__
#define AVX2 __attribute__((target("avx2")))

struct iq_lanes {
    __m256 i, q;
};

AVX2 INLINED struct iq_lanes load_iq(const struct frame *frame, size_t l, float gain)
{
    if (frame->type == SAMPLE_F32) {
        const float *at = (const float *)frame->samples + 2 * l;
        __m256 even = _mm256_loadu2_m128(at + 8, at) * gain;
        __m256 odd = _mm256_loadu2_m128(at + 12, at + 4) * gain;
        return (struct iq_lanes){_mm256_shuffle_ps(even, odd, 0x88),
                                 _mm256_shuffle_ps(even, odd, 0xdd)};
    }
    const char *bytes = frame->samples;
    __m256i pairs = frame->type == SAMPLE_I8
                        ? _mm256_cvtepi8_epi16(_mm_loadu_si128((const void *)(bytes + 2 * l)))
                        : _mm256_loadu_si256((const void *)(bytes + 4 * l));
    return (struct iq_lanes){
        _mm256_cvtepi32_ps(_mm256_srai_epi32(_mm256_slli_epi32(pairs, 16), 16)),
        _mm256_cvtepi32_ps(_mm256_srai_epi32(pairs, 16))};
}

AVX2 static bool detect_iq_avx2(struct frame frame, float *out)
{
    float gain = gain_of(&frame);
    size_t l = 1;
    out[0] = 0;
    for (; l + LANES <= frame.count; l += LANES) {
        struct iq_lanes z0 = load_iq(&frame, l - 1, gain), z1 = load_iq(&frame, l, gain);
        __m256 power = z0.i * z0.i + z0.q * z0.q;
        __m256 step = (z1.q * z0.i - z1.i * z0.q) / _mm256_sqrt_ps(power);
        __m256 zero = _mm256_cmp_ps(power, _mm256_setzero_ps(), _CMP_EQ_OQ);
        _mm256_storeu_ps(out + l, _mm256_blendv_ps(step, z1.q, zero));
    }
    put_steps(&frame, gain, l, out);
    return standardise(out + 1, frame.count - 1);
}
#endif

bool detect_iq(const struct frame *frame, float *out)
{
#ifdef __x86_64__
    if (frame->count > LANES && __builtin_cpu_supports("avx2"))
        return detect_iq_avx2(*frame, out);
#endif
    return detect_iq_plain(frame, out);
}
