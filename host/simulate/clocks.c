/* Over a step dt, a wander of scatter sigma and correlation time tau goes from w to
 * k w + sigma sqrt(1 - k^2) e, with k = exp(-dt / tau) and e a standard normal number. */
#include "host/simulate/clocks.h"

#include <math.h>

#include "core/text/number.h"

enum { ALL_BASELINES_UP_TO = 16 }; /* stations, in truth.csv */

void clocks_start(struct clocks *clocks, const struct scene *scene)
{
    *clocks = (struct clocks){.scene = scene,
                              .random = scene_random(scene, 0, SCENE_COMMON),
                              .time = {utc_of_tick(scene->first).day, 0}};
    for (size_t i = 0; i < scene->network.station_count; i++) {
        clocks->bias_ns[i] = scene->options->bias_ns * random_normal(&clocks->random);
        clocks->wander_ns[i] = scene->options->wander_ns * random_normal(&clocks->random);
    }
    struct random own = random_stream(scene->options->seed ^ scene->salt, 0);
    for (size_t i = 0; scene->salt && i < scene->network.station_count; i++)
        clocks->bias_ns[i] += scene->options->transponder_ns * random_normal(&own);
}

static double error_ns(const struct clocks *clocks, size_t station)
{
    return clocks->bias_ns[station] + clocks->wander_ns[station];
}

static void put_truth(const struct clocks *clocks, const double arrival_s[], FILE *stream)
{
    const struct scene *scene = clocks->scene;
    size_t count = scene->network.station_count;
    struct utc_text text = utc_format_short(clocks->time);
    for (size_t k = 0; k < (count <= ALL_BASELINES_UP_TO ? count : 1); k++) {
        for (size_t i = k + 1; i < count; i++) {
            char numbers[2 * (NUMBER_TEXT_SIZE + 1)];
            char *end = number_put_fixed(numbers, (arrival_s[i] - arrival_s[k]) * 1e9, 3);
            *end++ = ',';
            *number_put_fixed(end, error_ns(clocks, i) - error_ns(clocks, k), 3) = '\0';
            fprintf(stream, "%s,%s,%s,%s\n", text.text, scene->stations[i].cell,
                    scene->stations[k].cell, numbers);
        }
    }
}

void clocks_add(struct clocks *clocks, struct utc time, double arrival_s[], FILE *truth_table)
{
    const struct scene *scene = clocks->scene;
    double kept = exp(-utc_difference_s(time, clocks->time) / scene->network.orbit.clock_tau_s);
    double fresh_ns = scene->options->wander_ns * sqrt(1 - kept * kept);
    clocks->time = time;
    for (size_t i = 0; i < scene->network.station_count; i++)
        clocks->wander_ns[i] =
            kept * clocks->wander_ns[i] + fresh_ns * random_normal(&clocks->random);
    put_truth(clocks, arrival_s, truth_table);
    for (size_t i = 0; i < scene->network.station_count; i++)
        arrival_s[i] += 1e-9 * error_ns(clocks, i);
}
