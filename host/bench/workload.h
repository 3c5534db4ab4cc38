/* The work that `geotdoa bench` and its rivals share: all baselines of a network whose stations see
 * one noise-like signal at known delays, in 8-bit frames. benchmark.md describes it. */
#ifndef GEOTDOA_HOST_WORKLOAD_H
#define GEOTDOA_HOST_WORKLOAD_H

#include "core/base/limits.h"
#include "host/correlator/correlator.h"

enum {
    WORKLOAD_STATIONS = 5,
    WORKLOAD_SAMPLES = 10240,
    WORKLOAD_INTERPOLATION = 2,
    WORKLOAD_LEAST_SAMPLES = 1024,
    WORKLOAD_SHOWN_PEAKS = 10,
};

struct workload {
    uint32_t stations, samples, window, offset;
    size_t baselines;   /* pairs a second */
    bool is_beam;       /* each pair is then a station against the beam */
    size_t frame_bytes; /* from one frame to the next */
    enum frame_kind kind;
    float scale;
    double delays[LIMIT_STATIONS];   /* [samples] */
    double carriers[LIMIT_STATIONS]; /* of I/Q [turns a sample] */
};

/* From 2 stations and WORKLOAD_LEAST_SAMPLES. */
struct workload workload_describe(uint32_t stations, uint32_t samples);

/* Makes it one of I/Q, in which each station has a carrier offset. */
void workload_make_iq(struct workload *workload);

void workload_make_beam(struct workload *workload);

/* Writes frames as [second][station][frame_bytes]. They repeat after a few seconds. */
bool workload_fill(const struct workload *workload, size_t seconds, int8_t *frames,
                   struct error *error);

/* What the checked peaks were like. Zeroed, it has seen none. */
struct workload_score {
    size_t pairs;
    double squared_error; /* sum over the pairs [samples^2] */
    /* The first few, so that two programs' answers can be compared. */
    struct correlator_peak shown[WORKLOAD_SHOWN_PEAKS];
};

/* Checks whole seconds of peaks, by reference and then station, against the true delays. */
bool workload_check(const struct workload *workload, const struct correlator_peak *peaks,
                    size_t seconds, struct workload_score *score, struct error *error);

/* The nominal floating-point operations of a pair-second, and those of its X-engine alone. */
double workload_flops(const struct workload *workload, const struct method *method,
                      uint32_t interpolation);
double workload_engine_flops(const struct workload *workload);

#endif
