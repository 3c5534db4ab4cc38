/* Seeded random numbers that are the same on every machine. Not for keys. */
#ifndef GEOTDOA_CORE_RANDOM_H
#define GEOTDOA_CORE_RANDOM_H

#include <stdint.h>

/* Any value of `state` is a seed. */
struct random {
    uint64_t state;
};

/* A generator for one numbered part of a seeded job, unrelated to those of the other parts. */
struct random random_stream(uint64_t seed, uint64_t part);
uint64_t random_bits(struct random *random);
/* In [0, 1). */
double random_uniform(struct random *random);
/* Mean 0, variance 1. */
double random_normal(struct random *random);

#endif
