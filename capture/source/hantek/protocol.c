#include "capture/source/hantek/protocol.h"

#include <math.h>
#include <string.h>

#include "core/base/array.h"
#include "core/frame/rate_ratio.h"

/* The scopes' labels count 10240 samples in 200 us, which really take 204.8 us. */
#define LABEL_RATIO 1.024
#define USUAL_CLOCK_HZ 50e6
#define RATE_TOLERANCE 0.005

enum { SKEW_REACH = 16 }; /* samples on each side of the interpolating filter */

const struct hantek_model *hantek_model_of(uint16_t product)
{
    static const struct hantek_model models[] = {
        {"DSO2090", 0x2090, false}, {"DSO5200", 0x5200, true}, {"DSO5200A", 0x520a, true}};
    for (size_t i = 0; i < ARRAY_LENGTH(models); i++)
        if (models[i].product == product)
            return &models[i];
    return NULL;
}

static bool is_near(double value, double wanted)
{
    return fabs(value / wanted - 1) < RATE_TOLERANCE;
}

bool hantek_rates(const struct station *station, struct utc now, double *stated_hz,
                  double *clock_hz, struct error *error)
{
    static const double clocks_hz[] = {25e6, 50e6, 100e6};
    double ratio = station->rate_ratio.given ? dated_at(&station->rate_ratio, now) : NAN;
    *stated_hz = station->rate_hz;
    if (isnan(*stated_hz))
        *stated_hz = isnan(ratio) || is_near(ratio, 1 / LABEL_RATIO) ? 51.2e6 : USUAL_CLOCK_HZ;
    if (isnan(ratio))
        ratio = rate_ratio_of_scope(*stated_hz);
    for (size_t i = 0; i < ARRAY_LENGTH(clocks_hz); i++) {
        *clock_hz = clocks_hz[i];
        if (is_near(*stated_hz * ratio, *clock_hz))
            return true;
    }
    return FAIL_USAGE(error,
                      "rate_hz x rate_ratio is %.6g million, but a Hantek takes 25, 50 or 100 "
                      "million samples a second",
                      *stated_hz * ratio / 1e6);
}

static void add_commands_5200(const struct station *station, double clock_hz,
                              struct hantek_setup *setup)
{
    /* The rate is 100 MHz / (4 - fast + 2 x the slow counter's distance from overflow). */
    bool divided = clock_hz < USUAL_CLOCK_HZ && station->half_rate == HALF_RATE_DIVIDED;
    uint8_t slow = divided ? 0xff : 0;
    uint8_t fast = divided ? 2 : (uint8_t)(4 - lround(100e6 / clock_hz));
    unsigned after = 0xffff - HANTEK_SAMPLES + HANTEK_PRETRIGGER;
    unsigned before = 0xffff - HANTEK_PRETRIGGER;
    unsigned source = isnan(station->trigger_source) ? 3 : (unsigned)station->trigger_source;
    const struct hantek_command commands[] = {
        {6, {0x0c, 0, slow, slow, fast}},
        {10,
         {0x0d, 0, (uint8_t)after, (uint8_t)(after >> 8), 0x07, 0xff, (uint8_t)before,
          (uint8_t)(before >> 8), 0x0f, 0xff}},
        {8, {0x0e, 0, (uint8_t)(0x05 | source << 3), 0, 0x02}}, /* both channels, rising edge */
        {8, {0x07}},                                            /* the relays alone set the gain */
    };
    memcpy(setup->commands, commands, sizeof commands);
    setup->command_count = ARRAY_LENGTH(commands);
}

static void add_commands_2090(const struct station *station, double clock_hz,
                              struct hantek_setup *setup)
{
    unsigned counter = 0x7ffff - HANTEK_SAMPLES + HANTEK_PRETRIGGER;
    unsigned source = isnan(station->trigger_source) ? 2 : (unsigned)station->trigger_source;
    unsigned rate = clock_hz < USUAL_CLOCK_HZ ? 2 : 1;
    unsigned gain = (unsigned)station->mv_per_div % 3;
    const struct hantek_command commands[] = {
        {12,
         {0x01, 0, (uint8_t)(source | 1 << 2 | rate << 5), 0x02, 0, 0, (uint8_t)counter,
          (uint8_t)(counter >> 8), 0, 0, (uint8_t)(counter >> 16)}},
        {8, {0x07, 0, (uint8_t)(0x30 | gain << 2 | gain)}},
    };
    memcpy(setup->commands, commands, sizeof commands);
    setup->command_count = ARRAY_LENGTH(commands);
}

/* A relay is worked by the complement of its byte. Both channels are AC-coupled. */
static void set_relays(int dividers, uint8_t relays[HANTEK_CONTROL_BYTES])
{
    uint8_t first = dividers < 2 ? 0xff : 0;
    uint8_t second = dividers < 1 ? 0xff : 0;
    const uint8_t bytes[] = {0,    0x04 ^ first, 0x08 ^ second, 0x02, 0x20 ^ first, 0x40 ^ second,
                             0x10, 0xfe /* the trigger input is external */};
    memcpy(relays, bytes, sizeof bytes);
}

bool hantek_setup_of(const struct hantek_model *model, const struct station *station,
                     double clock_hz, struct hantek_setup *setup, struct error *error)
{
    bool wide = model->wide;
    int range = station->mv_per_div;
    int ranges = isnan(station->offset_ranges) ? 9 + wide : (int)station->offset_ranges;
    if (!wide && clock_hz > USUAL_CLOCK_HZ)
        return FAIL_USAGE(error, "a %s takes at most 50 million samples a second on two channels",
                          model->name);
    if (range >= ranges)
        return FAIL_USAGE(error, "this %s has no range of mv_per_div = 10000", model->name);
    *setup = (struct hantek_setup){
        .calibration_bytes = 8 * ranges,
        .record_bytes = (wide ? 4 : 2) * HANTEK_SAMPLES,
        .offset_at = {4 * range, 4 * (ranges + range)},
        .trigger_level = (unsigned)fmin(station->trigger_level * (wide ? 4096 : 255), 4095),
        .ready_state = wide ? 7 : 2,
        .gray_pointer =
            station->ring_pointer == POINTER_AUTO ? !wide : station->ring_pointer == POINTER_GRAY,
        .wide = wide,
        .skew = !isnan(station->skew_samples) ? station->skew_samples
                : wide                        ? 0
                                              : 0.5,
    };
    (wide ? add_commands_5200 : add_commands_2090)(station, clock_hz, setup);
    /* Three ranges share a setting of the dividers; on a 5200 the lowest setting has four. */
    set_relays((range - (wide && range > 0)) / 3, setup->relays);
    return true;
}

void hantek_levels(const struct hantek_setup *setup, const uint8_t *calibration,
                   uint8_t levels[HANTEK_CONTROL_BYTES])
{
    unsigned words[3] = {[2] = setup->trigger_level};
    for (size_t channel = 0; channel < 2; channel++) {
        const uint8_t *ends = calibration + setup->offset_at[channel];
        words[channel] = (256U * (ends[0] + ends[2]) + ends[1] + ends[3]) / 2;
    }
    memset(levels, 0, HANTEK_CONTROL_BYTES);
    for (size_t i = 0; i < ARRAY_LENGTH(words); i++) {
        levels[2 * i] = (uint8_t)(words[i] >> 8);
        levels[2 * i + 1] = (uint8_t)words[i];
    }
}

unsigned hantek_seam(const struct hantek_setup *setup, const uint8_t *state)
{
    unsigned seam = state[2] + 256U * state[3];
    for (unsigned shifted = seam >> 1; setup->gray_pointer && shifted; shifted >>= 1)
        seam ^= shifted;
    return seam;
}

/* Channel 0 is CH1. Returns how many values are at either end of the converter's range. */
static size_t read_channel(const struct hantek_setup *setup, const uint8_t *record, unsigned seam,
                           size_t channel, float values[HANTEK_SAMPLES])
{
    const uint8_t *high_bits = record + (size_t)2 * HANTEK_SAMPLES;
    unsigned top = setup->wide ? 1023 : 255;
    size_t clipped = 0;
    double sum = 0;
    for (size_t n = 0; n < HANTEK_SAMPLES; n++) {
        size_t at = 2 * ((seam + n) % HANTEK_SAMPLES);
        unsigned value = record[at + 1 - channel];
        if (setup->wide)
            value |= (high_bits[at] >> 2 * channel & 3U) << 8;
        clipped += value == 0 || value == top;
        values[n] = (float)(setup->wide ? value : 4 * value);
        sum += values[n];
    }
    for (size_t n = 0; n < HANTEK_SAMPLES; n++)
        values[n] -= (float)(sum / HANTEK_SAMPLES);
    return clipped;
}

/* Writes every second value of `out`, delayed by a Hann-windowed sinc. */
static void put_delayed(const float values[HANTEK_SAMPLES], double delay, int16_t *out)
{
    int reach = delay == 0 ? 0 : SKEW_REACH;
    double taps[2 * SKEW_REACH + 1];
    for (int k = -reach; k <= reach; k++) {
        double x = M_PI * (k - delay);
        taps[k + reach] = x == 0 ? 1 : sin(x) / x * (0.5 + 0.5 * cos(x / (SKEW_REACH + 1)));
    }
    for (int n = 0; n < HANTEK_SAMPLES; n++, out += 2) {
        double sum = 0;
        for (int k = -reach; k <= reach; k++)
            if (n - k >= 0 && n - k < HANTEK_SAMPLES)
                sum += taps[k + reach] * values[n - k];
        *out = (int16_t)lround(sum);
    }
}

double hantek_unpack(const struct hantek_setup *setup, const uint8_t *record, unsigned seam,
                     int16_t iq[2 * HANTEK_SAMPLES])
{
    float values[HANTEK_SAMPLES];
    size_t clipped = 0;
    for (size_t channel = 0; channel < 2; channel++) {
        clipped += read_channel(setup, record, seam, channel, values);
        put_delayed(values, channel == 0 ? setup->skew : 0, iq + channel);
    }
    return (double)clipped / (2 * HANTEK_SAMPLES);
}
