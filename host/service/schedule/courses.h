/* The courses that the centre sends to the stations: each satellite's latest prediction, or else
 * its prior, or else its slot. Any thread may call it. */
#ifndef GEOTDOA_HOST_SERVICE_SCHEDULE_COURSES_H
#define GEOTDOA_HOST_SERVICE_SCHEDULE_COURSES_H

#include "core/link/course.h"
#include "host/results/job.h"

struct courses *courses_create(struct error *error);
void courses_destroy(struct courses **courses);

/* Reads the predictions, for the sidereal day from now on. */
void courses_renew(struct courses *courses, const struct job *job);
/* Whether that was long enough ago to do it again. */
bool courses_are_old(struct courses *courses);
/* The one whose turn this second is, encoded; returns its size, which may be 0. It never waits. */
size_t courses_next(struct courses *courses, uint8_t bytes[COURSE_MAX_BYTES]);

#endif
