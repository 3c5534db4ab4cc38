/* The orbits within a report's span, with their burns, biases and steps. */
#ifndef GEOTDOA_HOST_REPORT_ORBITS_H
#define GEOTDOA_HOST_REPORT_ORBITS_H

#include "host/report/digest/day_track.h"
#include "host/results/job.h"

/* Result files that the report had to leave out. */
struct unreadable {
    size_t count;
    char first[64]; /* below the result folder */
};

/* `day` is NULL for a file that is not a day's. */
void unreadable_add(struct unreadable *unreadable, const char *name, const int32_t *day);

/* Whatever is unknown is NaN. */
struct orbits_day {
    int32_t day;
    bool poor;
    double sigma_rtn_m[3], residual_rms_ns;
    struct track_point mean, points[TRACK_STEPS + 1];
    double overlap_rtn_m[3], step_m_s; /* with the day before; the first only if they do not join */
    int bias_reference;                /* a station, or -1 */
};

struct orbits {
    struct orbits_day *days; /* rising */
    size_t day_count, day_capacity;
    struct orbits_bias {
        double value_ns, sigma_ns;
    } * biases; /* [day][station]; 0 for the day's reference */
    struct orbits_burn {
        struct utc time;
        double dv_rtn_m_s[3], sigma_rtn_m_s[3];
        bool known;
    } * burns;
    size_t burn_count, burn_capacity;
    struct orbits_step {
        struct utc time;
        int station;
        double size_ns;
    } * steps;
    size_t step_count, step_capacity;
    /* Of the last day of positions/, and only if there is no orbit. */
    struct orbits_position {
        struct utc time;
        double longitude_deg, latitude_deg;
    } * positions;
    size_t position_count, position_capacity;

    /* From the tracks: */
    size_t most_overlap_hours;
    struct day_track *previous;
    int32_t previous_day;
    char doubt[sizeof((struct day_track *)0)->doubt]; /* of the latest poor orbit */
};

/* Reads all but the tracks. Release the orbits even after a failure. */
bool orbits_read(struct orbits *orbits, const struct job *job, struct unreadable *unreadable,
                 struct error *error);
/* In order of days. One that orbits.csv lacks is passed over. */
void orbits_add_track(struct orbits *orbits, int32_t day, const struct day_track *track);
void orbits_release(struct orbits *orbits);

/* NULL if there is none. */
const struct orbits_day *orbits_latest(const struct orbits *orbits);

#endif
