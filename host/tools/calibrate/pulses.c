/* For like pulses that lie whole in the frame, the lag between their edges is that of the peak of
 * their correlation. But a time pulse marks the time by its leading edge alone, and that peak is
 * flat or displaced if the pulses differ in width, or if the frame cuts one short. */
#include "host/tools/calibrate/pulses.h"

#include <math.h>

enum { LEVEL_PASSES = 8, MOST_EDGES = 2 };
/* The step over the scatter about the two levels. Normal noise alone gives 2.7. */
static const double LEAST_CONTRAST = 6;

struct channel {
    const struct frame *frame;
    size_t index;
    double low, high;
    bool starts_high;
    size_t edge_count;
    double edges[MOST_EDGES]; /* where it crosses half height, in samples */
};

static double value_at(const struct channel *channel, size_t sample)
{
    const void *numbers = channel->frame->samples;
    size_t at = 2 * sample + channel->index;
    if (channel->frame->type == SAMPLE_I8)
        return ((const int8_t *)numbers)[at];
    if (channel->frame->type == SAMPLE_I16)
        return ((const int16_t *)numbers)[at];
    return ((const float *)numbers)[at];
}

/* From 0 at the low level to 1 at the high one. */
static double height_at(const struct channel *channel, size_t sample)
{
    return (value_at(channel, sample) - channel->low) / (channel->high - channel->low);
}

/* The means of the samples on either side of half height, starting from the extremes. */
static bool find_levels(struct channel *channel)
{
    size_t count = channel->frame->count;
    channel->low = INFINITY;
    channel->high = -INFINITY;
    for (size_t n = 0; n < count; n++) {
        channel->low = fmin(channel->low, value_at(channel, n));
        channel->high = fmax(channel->high, value_at(channel, n));
    }
    if (!(channel->high > channel->low))
        return false;
    for (int pass = 0; pass < LEVEL_PASSES; pass++) {
        double half = (channel->low + channel->high) / 2, sums[2] = {0}, counts[2] = {0};
        for (size_t n = 0; n < count; n++) {
            double value = value_at(channel, n);
            sums[value > half] += value;
            counts[value > half]++;
        }
        channel->low = sums[0] / counts[0];
        channel->high = sums[1] / counts[1];
    }
    double squares = 0;
    for (size_t n = 0; n < count; n++) {
        double height = height_at(channel, n);
        squares += pow(height - (height > 0.5), 2);
    }
    return LEAST_CONTRAST * sqrt(squares / (double)count) < 1;
}

/* An edge counts once it has come within a quarter of the other level. Noise may take a slow one
 * across half height several times: its time is then midway between the first and the last. */
static void find_edges(struct channel *channel)
{
    bool high = channel->starts_high = height_at(channel, 0) > 0.5;
    double first = NAN, last = NAN;
    for (size_t n = 1; n < channel->frame->count; n++) {
        double before = height_at(channel, n - 1) - 0.5, now = height_at(channel, n) - 0.5;
        if ((before > 0) != (now > 0)) {
            last = (double)n - now / (now - before);
            first = isnan(first) ? last : first;
        }
        if (fabs(now) < 0.25)
            continue;
        if ((now > 0) != high && channel->edge_count++ < MOST_EDGES)
            channel->edges[channel->edge_count - 1] = (first + last) / 2;
        high = now > 0;
        first = NAN;
    }
}

bool pulses_measure(const struct frame *frame, struct pulse_lag *lag, struct error *why)
{
    if (frame->kind != FRAME_IQ)
        return FAIL(why, "it is detected, which mixes the two channels; record with send = iq");
    struct channel channels[2] = {{.frame = frame, .index = 0}, {.frame = frame, .index = 1}};
    for (size_t i = 0; i < 2; i++) {
        if (find_levels(&channels[i]))
            find_edges(&channels[i]);
        if (channels[i].edge_count == 0)
            return FAIL(why, "channel %zu shows no edge of a pulse", i + 1);
        if (channels[i].edge_count > MOST_EDGES)
            return FAIL(why, "channel %zu has %zu edges, and one pulse has two", i + 1,
                        channels[i].edge_count);
    }
    const struct channel *a = &channels[0], *b = &channels[1];
    lag->trailing = a->starts_high != b->starts_high && a->edge_count + b->edge_count < 4;
    if (lag->trailing && a->edge_count == b->edge_count)
        return FAIL(why, "it holds only the end of one pulse and the start of the other");
    lag->samples = lag->trailing ? fabs(a->edges[a->edge_count - 1] - b->edges[b->edge_count - 1])
                                 : fabs(a->edges[0] - b->edges[0]);
    return true;
}
