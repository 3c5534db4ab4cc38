/* What the report keeps of a day's OEM. Angles are geocentric, and elements are osculating and of
 * the true equator. Whatever the OEM does not cover is NaN. */
#ifndef GEOTDOA_HOST_REPORT_DAY_TRACK_H
#define GEOTDOA_HOST_REPORT_DAY_TRACK_H

#include "od/earth/earth.h"

enum { TRACK_STEP_S = 900, TRACK_STEPS = UTC_DAY_S / TRACK_STEP_S, TRACK_HOURS = 3 * 24 + 1 };

struct track_point {
    double longitude_deg, latitude_deg; /* the longitude is within 180 degrees of 0 */
    double inclination_deg, eccentricity;
};

struct day_track {
    struct track_point points[TRACK_STEPS + 1]; /* from midnight to midnight */
    /* Means without the last point; the elements are those of the mean vectors. */
    struct track_point mean;
    double hourly[TRACK_HOURS][6]; /* EME2000 states, from the start of the day before */
    char doubt[400];               /* why the orbit is poor, or "" */
};

bool day_track_read(struct day_track *track, const char *path, int32_t day,
                    const struct earth *earth, struct error *error);

/* The rms distance between the orbits of a day and of the next where both arcs reach: radial, along
 * the track and normal. Returns how many hourly states they share. */
size_t day_track_overlap(const struct day_track *earlier, const struct day_track *later,
                         double rms_rtn_m[3]);

/* Their midnights_parting_m_s, or NaN. */
double day_track_step_m_s(const struct day_track *earlier, const struct day_track *later);

#endif
