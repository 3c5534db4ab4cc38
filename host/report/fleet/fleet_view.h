/* What the fleet's pages show, as its result tables have it. */
#ifndef GEOTDOA_HOST_REPORT_FLEET_VIEW_H
#define GEOTDOA_HOST_REPORT_FLEET_VIEW_H

#include "host/report/sections/chart.h"
#include "host/results/approach_rows.h"
#include "host/results/job.h"

/* Separations are shown for so many days up to the newest orbit's, and as many after. */
enum { FLEET_VIEW_DAYS = 7 };

struct fleet_view {
    const struct job *job;
    struct fleet_member_view {
        const struct satellite_settings *settings;
        struct fleet_elements {
            struct utc epoch;
            double longitude_deg, drift_deg_day, ex, ey, ix_deg, iy_deg;
        } * days;
        size_t day_count, day_capacity;
        bool poor; /* the last orbit */
        bool has_prediction;
        struct utc measured; /* when its prediction starts */
        size_t group;
    } members[LIMIT_SATELLITES];
    /* The shared slots, and then all other satellites. */
    struct fleet_group {
        char name[128];
        size_t size;
    } groups[LIMIT_SATELLITES];
    size_t group_count;
    /* The closest of each group, as many as a plot holds. */
    struct fleet_pair {
        size_t members[2];
        struct fleet_distance {
            double time_s, distance_m;
        } * points;
        size_t count, capacity;
    } * pairs;
    size_t pair_count;
    struct approach_rows approaches;
    int32_t newest_day; /* of any orbit, or NO_DAY */
    size_t unreadable;  /* tables, of which the notes have heard */
};

/* Of the job's span. NULL only for want of memory. */
struct fleet_view *fleet_view_create(const struct job *job, struct error *error);
void fleet_view_destroy(struct fleet_view **view);

/* A group's separations, and its vectors of eccentricity and inclination. */
void fleet_view_draw(const struct fleet_view *view, size_t group, struct chart *chart);

#endif
