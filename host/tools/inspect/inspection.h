/* What is known of the second, shared by the files that read, measure, judge and draw it. */
#ifndef GEOTDOA_HOST_TOOLS_INSPECT_INSPECTION_H
#define GEOTDOA_HOST_TOOLS_INSPECT_INSPECTION_H

#include "host/correlator/correlator.h"
#include "host/diagnose/cross.h"
#include "host/diagnose/spectrum.h"
#include "host/report/page/page.h"
#include "host/results/job.h"

enum {
    CURVE_POINTS = 800,
    MOST_DRAWN = 64, /* baselines */
};

struct seen_station {
    const struct station *settings;
    bool present;
    int32_t nearest_second; /* of that day with a frame, if this one has none; or -1 */
    struct frame frame;     /* its texts are not kept */
    void *samples;
    double rate_hz; /* true */
    bool inverted;
    struct spectrum spectrum;
    size_t baselines, clear; /* how many it has, and how many of them have a clear peak */
    double best_q;
    size_t skips;          /* pieces of its input, and pairs, that were left out */
    char first_skip[1024]; /* where and why */
};

struct curve {
    size_t count;
    double tdoa_us[CURVE_POINTS], value[CURVE_POINTS];
};

/* A closer look at a baseline, made on the host. */
struct curves {
    struct curve searched, close_up; /* empty if the pair was not correlated */
    struct curve every_lag;          /* whole detected frames at every lag, in sd */
    double first_us, last_us;        /* the searched range */
    enum peak_sign sign;             /* of the largest value of `every_lag`, */
    double peak_us;                  /* and where that is */
    double carrier_hz;               /* at that lag; NaN unless both are I/Q and it stands out */
    double rate_hz;                  /* at which the pair is correlated */
};

enum grade { GRADE_NO_ROW, GRADE_NOISE, GRADE_EDGE, GRADE_WEAK, GRADE_CLEAR };

struct seen_baseline {
    size_t station, reference;
    enum grade grade;
    uint32_t offset, window; /* these and the rest, unless GRADE_NO_ROW */
    struct correlator_peak peak;
    double tdoa_ns;
    struct curves *curves; /* NULL unless it is drawn */
};

struct inspection {
    const struct network *network;
    struct utc time;
    struct seen_station *stations;
    size_t present;
    size_t best;                     /* the station with the most clear peaks */
    struct seen_baseline *baselines; /* between stations that are present */
    size_t baseline_count, clear;
    struct findings findings;
};

static inline bool inspection_is_coherent(const struct inspection *inspection)
{
    return inspection->network->correlator.method == METHOD_COHERENT;
}

/* Its baselines are then the beam's rows, one for each station but the reference. */
static inline bool inspection_is_beam(const struct inspection *inspection)
{
    return inspection->network->correlator.search == SEARCH_BEAM;
}

/* Only a coherent peak has a width. */
static inline bool inspection_cohered(const struct inspection *inspection,
                                      const struct seen_baseline *baseline)
{
    return inspection_is_coherent(inspection) || baseline->peak.width > 0;
}

static inline const char *inspection_name(const struct inspection *inspection, size_t station)
{
    return inspection->network->stations[station].name;
}

/* Reads the frames, and correlates them as `correlate` would. */
bool inspection_gather(struct inspection *inspection, const struct job *job, struct error *error);
/* Gives the baseline its curves. */
bool inspection_trace(const struct inspection *inspection, struct seen_baseline *baseline,
                      struct error *error);

void inspection_judge(struct inspection *inspection);
/* One sentence on the whole second. */
enum page_tone inspection_verdict(const struct inspection *inspection, char *text, size_t size);

bool inspection_draw(const struct inspection *inspection, const char *path, struct error *error);

#endif
