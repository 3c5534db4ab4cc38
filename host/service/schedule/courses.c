#include "host/service/schedule/courses.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "core/base/parallel.h"
#include "core/settings/fleet.h"
#include "host/results/satellite_job.h"
#include "host/stages/orbit/preflight.h"
#include "host/stages/orbit/results_source.h"

enum {
    RENEW_S = 600,
    LEAST_ROUND_S = 5,        /* in which each course is sent once */
    STALE_S = 30 * UTC_DAY_S, /* after its end, a prediction's last day still serves so long */
    UNCONFIRMED_S = 2 * UTC_DAY_S,
};

#define ASTRAY_DEG 1.0

struct courses {
    pthread_mutex_t lock;
    double renewed_s;
    size_t count;
    struct encoded {
        size_t size;
        uint8_t bytes[COURSE_MAX_BYTES];
    } all[LIMIT_SATELLITES];
};

struct courses *courses_create(struct error *error)
{
    struct courses *courses = array_create(1, sizeof *courses, error);
    if (courses)
        pthread_mutex_init(&courses->lock, NULL);
    return courses;
}

void courses_destroy(struct courses **courses)
{
    if (*courses)
        pthread_mutex_destroy(&(*courses)->lock);
    free(*courses);
    *courses = NULL;
}

static bool follow(struct source *source, const struct earth *earth, struct tai start,
                   struct course *course)
{
    struct error missed;
    for (int n = 0; n < COURSE_POINTS; n++) {
        struct tai time = tai_add_s(start, n * course_step_s());
        double eme2000[6];
        if (!source->state(source, time, eme2000, &missed) ||
            source_appraise(source, time).status == SOURCE_POOR)
            return false;
        struct rotation to_itrf = axes_rotation(earth, AXES_ITRF, time);
        rotation_apply(&to_itrf, eme2000, course->itrf_m[n]);
    }
    return true;
}

static double mean_longitude_deg(const struct course *course)
{
    double x_m = 0, y_m = 0;
    for (int n = 0; n < COURSE_POINTS; n++) {
        x_m += course->itrf_m[n][0];
        y_m += course->itrf_m[n][1];
    }
    return atan2(y_m, x_m) * 180 / M_PI;
}

/* Stations that follow a wrong prediction measure nothing, so only the settings can correct it. */
static bool is_astray(const struct course *predicted, struct utc measured, const struct course *set)
{
    return utc_difference_s(utc_of_tick(set->start_s), measured) > UNCONFIRMED_S &&
           fabs(remainder(mean_longitude_deg(predicted) - mean_longitude_deg(set), 360)) >
               ASTRAY_DEG;
}

/* Replaces the course that the settings give. From its start or, if the prediction ends too soon
 * for that, over its last day. */
static void predict(const char *folder, const struct earth *earth, struct course *course)
{
    struct error unread;
    struct utc now = utc_of_tick(course->start_s);
    struct utc_span wanted = {utc_add_s(now, -STALE_S), utc_add_s(now, UTC_DAY_S)};
    struct results_reach reach;
    if (!results_source_reach(folder, earth, wanted, &reach, &unread))
        return;
    int64_t start_s = course->start_s - (int64_t)ceil(utc_difference_s(wanted.to, reach.span.to));
    struct source_request request = {earth, earth_tai(earth, utc_of_tick(start_s)),
                                     .to = earth_tai(earth, reach.span.to)};
    struct source *source = results_source_open(folder, &request, HOLD_EARTH_FIXED, &unread);
    struct course predicted = *course;
    predicted.start_s = start_s;
    if (source && follow(source, earth, request.from, &predicted) &&
        !is_astray(&predicted, reach.last_measured, course))
        *course = predicted;
    source_close(&source);
}

void courses_renew(struct courses *courses, const struct job *job)
{
    struct error unread;
    struct earth *earth = preflight_earth(job->network, &unread);
    size_t count = fleet_size(job->network);
    for (size_t i = 0; i < count; i++) {
        const struct network *network = fleet_member(job->network, i);
        const struct satellite_settings *satellite = &network->satellite;
        struct course course = {.start_s = time(NULL)};
        snprintf(course.satellite, sizeof course.satellite, "%s",
                 satellite->section ? satellite->section : "");
        for (int n = 0; n < COURSE_POINTS; n++)
            satellite_place(satellite, utc_add_s(utc_of_tick(course.start_s), n * course_step_s()),
                            course.itrf_m[n]);
        char *folder = satellite_folder(job->out_dir, network, &unread);
        if (earth && folder)
            predict(folder, earth, &course);
        free(folder);
        pthread_mutex_lock(&courses->lock);
        struct encoded *own = &courses->all[i];
        own->size = course_is_geosynchronous(&course) ? course_encode(&course, own->bytes) : 0;
        courses->count = count;
        courses->renewed_s = parallel_clock_s();
        pthread_mutex_unlock(&courses->lock);
    }
    earth_destroy(&earth);
}

bool courses_are_old(struct courses *courses)
{
    pthread_mutex_lock(&courses->lock);
    bool old = parallel_clock_s() > courses->renewed_s + RENEW_S;
    pthread_mutex_unlock(&courses->lock);
    return old;
}

size_t courses_next(struct courses *courses, uint8_t bytes[COURSE_MAX_BYTES])
{
    pthread_mutex_lock(&courses->lock);
    size_t count = courses->count;
    size_t turn = (size_t)time(NULL) % (count > LEAST_ROUND_S ? count : LEAST_ROUND_S);
    size_t size = turn < count ? courses->all[turn].size : 0;
    memcpy(bytes, courses->all[turn].bytes, size);
    pthread_mutex_unlock(&courses->lock);
    return size;
}
