#include "core/base/random.h"

#include <math.h>

struct random random_stream(uint64_t seed, uint64_t part)
{
    struct random of_seed = {seed};
    struct random of_part = {random_bits(&of_seed) ^ part};
    return (struct random){random_bits(&of_part)};
}

/* SplitMix64 (Steele, Lea and Flood, 2014): a counter, scrambled. */
uint64_t random_bits(struct random *random)
{
    random->state += 0x9e3779b97f4a7c15U;
    uint64_t bits = random->state;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31);
}

double random_uniform(struct random *random)
{
    return (double)(random_bits(random) >> 11) * 0x1p-53;
}

double random_normal(struct random *random)
{
    double radius = sqrt(-2 * log(1 - random_uniform(random)));
    return radius * cos(2 * M_PI * random_uniform(random));
}
