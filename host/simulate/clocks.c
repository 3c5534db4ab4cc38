#include "host/simulate/clocks.h"

#include <math.h>

void clocks_start(struct clocks *clocks, const struct scene *scene)
{
    *clocks = (struct clocks){.scene = scene,
                              .random = scene_random(scene, 0, SCENE_COMMON),
                              .time = {utc_of_tick(scene->first).day, 0}};
    for (size_t i = 0; i < scene->network.station_count; i++) {
        clocks->bias_ns[i] = scene->options->bias_ns * random_normal(&clocks->random);
        clocks->wander_ns[i] = scene->options->wander_ns * random_normal(&clocks->random);
    }
}

void clocks_add(struct clocks *clocks, struct utc time, double arrival_s[])
{
    const struct scene *scene = clocks->scene;
    double kept = exp(-utc_difference_s(time, clocks->time) / scene->network.orbit.clock_tau_s);
    double fresh_ns = scene->options->wander_ns * sqrt(1 - kept * kept);
    clocks->time = time;
    for (size_t i = 0; i < scene->network.station_count; i++) {
        clocks->wander_ns[i] =
            kept * clocks->wander_ns[i] + fresh_ns * random_normal(&clocks->random);
        arrival_s[i] += 1e-9 * (clocks->bias_ns[i] + clocks->wander_ns[i]);
    }
}
