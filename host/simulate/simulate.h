/* Recordings of a network whose answer is known. docs/design/simulator.md gives the model. */
#ifndef GEOTDOA_HOST_SIMULATE_H
#define GEOTDOA_HOST_SIMULATE_H

#include "host/results/job.h"
#include "host/simulate/truth.h"

/* 2016-06-12, for when no day is given. */
enum { SIMULATE_USUAL_DAY = 16964 };

enum simulate_level { SIMULATE_FRAMES, SIMULATE_AVERAGES };

struct simulate_options {
    enum simulate_level level;
    uint64_t seed;
    int64_t on_s, period_s; /* the stations record the first on_s seconds of each period */
    double jitter_ns;       /* of each station's clock, from second to second */
    /* The sigmas of each station's bias and wander; those above 0 go into the new settings. */
    double bias_ns, wander_ns;
    double
        transponder_ns; /* in a fleet, the sigma of a station's further bias for each satellite */
    struct truth_burns burns;
    /* For frames alone: */
    double esn0_db;
    double rate_hz;    /* nominal */
    double carrier_hz; /* the most that a station's tuner is off */
    bool raw_iq;
};

struct simulate_options simulate_defaults(void);

/* Writes the job's network over its span into its out_dir, in place of an earlier simulation
 * there. ERROR_USAGE, with nothing changed, if that would overwrite anything else. */
bool simulate(const struct job *job, const struct simulate_options *options, struct error *error);

#endif
