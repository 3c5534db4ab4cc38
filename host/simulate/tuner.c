/* Sample n of a frame, at t = start + n / rate, is
 *
 *     x[n] = g exp(i (2 pi f n / rate + phi)) sum_k a_k p(R t - k) + w[n],  rounded to 8 bits,
 *
 * where a_k are random QPSK symbols at the rate R, p is the root-raised-cosine pulse with DVB-S's
 * roll-off of 0.35 (ETSI EN 300 421), f is the tuner's error, phi a random phase, and w Gaussian
 * noise within the tuner's band B, of B / (R Es/N0) times the signal's power. */
#include "host/simulate/tuner.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"

enum {
    PULSE_TAPS = 16,     /* symbols */
    PULSE_PHASES = 2048, /* a symbol, so a sample is timed to 11 ps */
    NOISE_TAPS = 32,
    NOISE_BITS = 12, /* a normal number is one of 4096 equally likely values, up to 3.7 sigma */
    SYMBOLS_A_WORD = 32,
};

static const double ROLL_OFF = 0.35;
static const double TUNER_BAND_HZ = 40e6;
/* The rms of I and of Q, in steps of the converter: its full scale is four times this. */
static const double LEVEL = 32;

typedef float float4 __attribute__((vector_size(16)));

struct tuner {
    size_t count;
    float pulse[PULSE_PHASES + 1][PULSE_TAPS];
    float normal[1 << NOISE_BITS];
    float *symbols; /* all of I, then all of Q */
    size_t symbol_capacity;
    float *noise; /* I and Q by turns */
    int8_t *samples;
};

/* The root-raised-cosine pulse of unit energy, `t` symbols from its centre. */
static double pulse_at(double t)
{
    double x = 4 * ROLL_OFF * t;
    /* Its two singularities are removable, and a step aside costs nothing in single precision. */
    if (fabs(t) < 1e-8 || fabs(fabs(x) - 1) < 1e-8) {
        t += 1e-7;
        x = 4 * ROLL_OFF * t;
    }
    return (sin(M_PI * t * (1 - ROLL_OFF)) + x * cos(M_PI * t * (1 + ROLL_OFF))) /
           (M_PI * t * (1 - x * x));
}

/* With room for the filter's run-in and for whole vectors. */
static size_t noise_length(size_t count)
{
    return 2 * (count + NOISE_TAPS) + 32;
}

struct tuner *tuner_create(size_t count, struct error *error)
{
    struct tuner *tuner = array_create(1, sizeof *tuner, error);
    if (!tuner)
        return NULL;
    tuner->count = count;
    for (int phase = 0; phase <= PULSE_PHASES; phase++) {
        for (int tap = 0; tap < PULSE_TAPS; tap++)
            tuner->pulse[phase][tap] =
                (float)pulse_at((double)phase / PULSE_PHASES + PULSE_TAPS / 2.0 - 1 - tap);
    }
    for (int i = 0; i < 1 << NOISE_BITS; i++)
        tuner->normal[i] = (float)gsl_cdf_ugaussian_Pinv((i + 0.5) / (1 << NOISE_BITS));
    tuner->noise = array_create(noise_length(count), sizeof(float), error);
    tuner->samples = array_create(count, 2, error);
    if (!tuner->noise || !tuner->samples)
        tuner_destroy(&tuner);
    return tuner;
}

void tuner_destroy(struct tuner **tuner)
{
    if (!*tuner)
        return;
    free((*tuner)->symbols);
    free((*tuner)->noise);
    free((*tuner)->samples);
    free(*tuner);
    *tuner = NULL;
}

static inline float4 load(const float *values)
{
    float4 vector;
    memcpy(&vector, values, sizeof vector);
    return vector;
}

/* A word of symbols depends on the stream and its own number alone, so each station makes just
 * the part that it hears, however far that is from the others' parts. */
static void make_symbols(uint64_t stream, int64_t first_word, size_t words, float *i, float *q)
{
    static const float levels[2] = {(float)-M_SQRT1_2, (float)M_SQRT1_2};
    for (size_t word = 0; word < words; word++) {
        struct random random = random_stream(stream, (uint64_t)first_word + word);
        uint64_t bits = random_bits(&random);
        for (int k = 0; k < SYMBOLS_A_WORD; k++, bits >>= 2) {
            *i++ = levels[bits & 1];
            *q++ = levels[bits >> 1 & 1];
        }
    }
}

/* A Hann-windowed sinc that keeps the share `kept` of the band, with `gain` there. */
static void design_filter(double kept, double gain, float4 taps[NOISE_TAPS])
{
    for (int tap = 0; tap < NOISE_TAPS; tap++) {
        double t = tap - NOISE_TAPS / 2.0;
        double sinc = t == 0 ? kept : sin(M_PI * kept * t) / (M_PI * t);
        float value = (float)(gain * sinc * (0.5 + 0.5 * cos(2 * M_PI * t / NOISE_TAPS)));
        taps[tap] = (float4){value, value, value, value};
    }
}

/* Noise of total power `power` within the tuner's band. A slower converter folds it all in. */
static void make_noise(struct tuner *tuner, struct reception *reception, double power)
{
    float *noise = tuner->noise;
    size_t length = noise_length(tuner->count);
    for (size_t i = 0; i + 5 <= length; i += 5) {
        uint64_t bits = random_bits(&reception->random);
        for (size_t k = 0; k < 5; k++, bits >>= NOISE_BITS)
            noise[i + k] = tuner->normal[bits & ((1 << NOISE_BITS) - 1)];
    }
    double kept = fmin(TUNER_BAND_HZ / reception->rate_hz, 1);
    float4 taps[NOISE_TAPS];
    design_filter(kept, sqrt(power / 2 / kept), taps);
    /* In place: an output needs no input before its own. */
    for (size_t i = 0; i < 2 * tuner->count; i += 16) {
        float4 sums[4] = {{0}};
        for (size_t tap = 0; tap < NOISE_TAPS; tap++) {
            const float *in = noise + i + 2 * tap;
            sums[0] += taps[tap] * load(in);
            sums[1] += taps[tap] * load(in + 4);
            sums[2] += taps[tap] * load(in + 8);
            sums[3] += taps[tap] * load(in + 12);
        }
        memcpy(noise + i, sums, sizeof sums);
    }
}

static inline float shape(const float *pulse, const float *symbols)
{
    float4 sum = (load(pulse) * load(symbols) + load(pulse + 4) * load(symbols + 4)) +
                 (load(pulse + 8) * load(symbols + 8) + load(pulse + 12) * load(symbols + 12));
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

static inline int8_t quantise(double value)
{
    int level = (int)(value + 4096.5) - 4096; /* the shift makes truncation round down */
    return (int8_t)(level < INT8_MIN ? INT8_MIN : level > INT8_MAX ? INT8_MAX : level);
}

const int8_t *tuner_record(struct tuner *tuner, struct reception reception, struct error *error)
{
    double step = TUNER_SYMBOL_RATE_HZ / reception.rate_hz;
    double start = reception.start_s * TUNER_SYMBOL_RATE_HZ;
    double first_word = floor(start / SYMBOLS_A_WORD);
    start -= first_word * SYMBOLS_A_WORD;
    size_t words = (size_t)(start + step * (double)tuner->count + PULSE_TAPS) / SYMBOLS_A_WORD + 1;
    size_t symbol_count = words * SYMBOLS_A_WORD;
    if (!ARRAY_RESERVE(tuner->symbols, tuner->symbol_capacity, 2 * symbol_count, error))
        return NULL;
    float *symbols_i = tuner->symbols;
    float *symbols_q = symbols_i + symbol_count;
    make_symbols(reception.stream, (int64_t)first_word, words, symbols_i, symbols_q);

    /* The signal's power is 1, so Es is 1 / symbol rate. */
    double noise_power = TUNER_BAND_HZ / TUNER_SYMBOL_RATE_HZ / pow(10, reception.esn0_db / 10);
    double gain = LEVEL * sqrt(2 / (1 + noise_power));
    make_noise(tuner, &reception, noise_power * gain * gain);

    double angle = 2 * M_PI * random_uniform(&reception.random);
    double carrier[2] = {gain * cos(angle), gain * sin(angle)};
    angle = 2 * M_PI * reception.carrier_hz / reception.rate_hz;
    const double turn[2] = {cos(angle), sin(angle)};
    int8_t *out = tuner->samples;
    const float *noise = tuner->noise;
    const int64_t count = (int64_t)tuner->count;
    for (int64_t n = 0; n < count; n++, out += 2, noise += 2) {
        double place = start + step * (double)n;
        int64_t symbol = (int64_t)place;
        double nearest_phase = (place - (double)symbol) * PULSE_PHASES + 0.5;
        const float *pulse = tuner->pulse[(int)nearest_phase];
        double i = shape(pulse, symbols_i + symbol);
        double q = shape(pulse, symbols_q + symbol);
        out[reception.swap_iq] = quantise(i * carrier[0] - q * carrier[1] + noise[0]);
        out[!reception.swap_iq] = quantise(i * carrier[1] + q * carrier[0] + noise[1]);
        double real = carrier[0] * turn[0] - carrier[1] * turn[1];
        carrier[1] = carrier[0] * turn[1] + carrier[1] * turn[0];
        carrier[0] = real;
    }
    return tuner->samples;
}
