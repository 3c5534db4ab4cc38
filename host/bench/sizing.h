/* `geotdoa bench network.ini`: what a day of a network costs on this machine. */
#ifndef GEOTDOA_HOST_BENCH_SIZING_H
#define GEOTDOA_HOST_BENCH_SIZING_H

#include "host/bench/machine.h"
#include "host/bench/spread.h"
#include "host/results/job.h"

enum { SIZED_SEARCHES = SEARCH_BEAM + 1 };
extern const char *const sizing_search_names[SIZED_SEARCHES];
enum sized_stage {
    SIZED_CORRELATE,
    SIZED_AVERAGE,
    SIZED_LOCATE,
    SIZED_ORBIT,
    SIZED_REPORT,
    SIZED_STAGES
};

/* Of a day of the whole network, but for the memory, which is that of the stations measured. */
struct stage_cost {
    struct spread wall_s, core_s, memory_bytes;
    double disk_bytes;
};

struct search_cost {
    size_t stations; /* that were measured */
    int32_t seconds; /* of frames */
    struct stage_cost stages[SIZED_STAGES];
};

struct sizing {
    struct machine machine;
    double frame_bytes; /* as it is sent and stored */
    struct search_cost searches[SIZED_SEARCHES];
};

struct sizing_options {
    double duration_s; /* about how long correlating should take, each time */
    int repeats;
    const char *folder; /* in which to work; NULL for TMPDIR */
};

/* The stages run in child processes, so this one must have no other thread, and no device. */
bool sizing_measure(const struct job *job, const struct sizing_options *options,
                    struct sizing *sizing, struct error *error);

/* Both print to standard output. */
void sizing_print(const struct sizing *sizing, const struct network *network);
bool sizing_print_json(const struct sizing *sizing, const struct network *network,
                       struct error *error);

#endif
