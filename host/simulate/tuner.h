/* What a station's tuner and 8-bit converter make of the satellite's QPSK signal. */
#ifndef GEOTDOA_HOST_SIMULATE_TUNER_H
#define GEOTDOA_HOST_SIMULATE_TUNER_H

#include <stddef.h>

#include "core/base/error.h"
#include "core/base/random.h"

#define TUNER_SYMBOL_RATE_HZ 22e6

/* One frame at one station. */
struct reception {
    uint64_t stream;   /* names the symbols: the same for every station in one second */
    double start_s;    /* the first sample's time, on the transmitter's clock */
    double rate_hz;    /* true */
    double carrier_hz; /* the tuner's error */
    double esn0_db;
    bool swap_iq;
    struct random random; /* for the noise and the carrier's phase */
};

/* One thread's tables and work space, for frames of `count` samples. */
struct tuner *tuner_create(size_t count, struct error *error);
void tuner_destroy(struct tuner **tuner);

/* `count` pairs of I and Q, until the next call. */
const int8_t *tuner_record(struct tuner *tuner, struct reception reception, struct error *error);

#endif
