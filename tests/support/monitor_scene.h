/* A made-up network as the monitor sees it, second by second, with faults to switch on. */
#ifndef GEOTDOA_TESTS_SUPPORT_MONITOR_SCENE_H
#define GEOTDOA_TESTS_SUPPORT_MONITOR_SCENE_H

#include "core/base/random.h"
#include "host/service/monitor/judge.h"

/* Zeroed, the station is sound. */
struct scene_faults {
    bool silent, off_target, inverted, at_edge, constant;
    bool other_tag, other_centre, other_rate;
    bool time_in_doubt, holdover, no_pps, spool_full;
    double clipped_share; /* of its frames */
    double moved_deg, clock_ns;
    int64_t misdated_s;
};

struct monitor_scene {
    struct network *network;
    struct state *state;
    struct random random;
    int64_t time_s;
    double speed;                    /* of the data, over real time */
    double jitter_ns, rate_ns_per_s; /* of each station; the rate is times its index */
    struct scene_faults faults[LIMIT_STATIONS];
    /* "+cause:station " for each alarm that opened, and with "-" for each that cleared. */
    char log[8192];
    char text[ALARM_TEXT_SIZE]; /* of the last that opened */
};

/* Stations s0, s1 and so on, then `more` settings. `folder` is that of test_folder_create. */
struct network *monitor_scene_network(void **folder, size_t first, size_t count, const char *more);
/* It has run for two sound minutes. */
struct monitor_scene *monitor_scene_create(void **folder, size_t count, const char *more,
                                           uint64_t seed);
void monitor_scene_destroy(struct monitor_scene *scene);

/* The station's frame of that second, without samples. */
struct frame monitor_scene_frame(struct monitor_scene *scene, size_t station, int64_t time_s);
/* Returns the log of those seconds. */
const char *monitor_scene_run(struct monitor_scene *scene, int seconds);

#endif
