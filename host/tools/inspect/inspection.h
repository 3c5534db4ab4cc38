/* What is known of the second, shared by the files that read, measure, judge and draw it. */
#ifndef GEOTDOA_HOST_TOOLS_INSPECT_INSPECTION_H
#define GEOTDOA_HOST_TOOLS_INSPECT_INSPECTION_H

#include "host/correlator/correlator.h"
#include "host/report/page/page.h"
#include "host/results/job.h"

enum {
    SPECTRUM_BINS = 512,
    CURVE_POINTS = 800,
    MOST_DRAWN = 64, /* baselines */
};

struct spectrum {
    size_t count; /* 0 for a frame that is too short */
    double first_hz, step_hz;
    double level_db[SPECTRUM_BINS]; /* about the mean */
    double line_hz, line_share;     /* the strongest narrow line, and its part of the power */
    double rms;                     /* of the stored numbers about their mean */
    double balance;                 /* the weaker of I and Q over the stronger, in rms */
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
};

struct curve {
    size_t count;
    double tdoa_us[CURVE_POINTS], value[CURVE_POINTS];
};

/* A closer look at a baseline, made on the host. */
struct probe {
    struct curve searched, close_up; /* empty if the pair was not correlated */
    struct curve everywhere;         /* whole detected frames at every lag, in sd */
    double first_us, last_us;        /* the searched range */
    double peak_us, peak_sd;         /* the largest of `everywhere`, with its sign */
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
    struct probe *probe; /* NULL unless it is drawn */
};

struct finding {
    enum page_tone tone;
    const char *badge;
    char *text;
};

struct inspection {
    const struct network *network;
    struct utc time;
    struct seen_station *stations;
    size_t present;
    size_t best;                     /* the station with the most clear peaks */
    struct seen_baseline *baselines; /* between stations that are present */
    size_t baseline_count, clear;
    struct finding *findings;
    size_t finding_count, finding_capacity;
    bool out_of_memory; /* for a finding */
};

static inline bool inspection_is_coherent(const struct inspection *inspection)
{
    return inspection->network->correlator.method == METHOD_COHERENT;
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
void inspection_measure_spectrum(struct seen_station *station);
/* Gives the baseline its probe. */
bool inspection_probe(const struct inspection *inspection, struct seen_baseline *baseline,
                      struct error *error);

void inspection_find(struct inspection *inspection, enum page_tone tone, const char *badge,
                     const char *format, ...) PRINTF_LIKE(4, 5);
void inspection_judge(struct inspection *inspection);
/* One sentence on the whole second. */
enum page_tone inspection_verdict(const struct inspection *inspection, char *text, size_t size);

bool inspection_draw(const struct inspection *inspection, const char *path, struct error *error);

#endif
