#include "core/link/course.h"

#include <math.h>

#include "core/base/bytes.h"
#include "core/geo/geodesy.h"
#include "core/geo/vec3.h"

#define COURSE_MAGIC "\x89GTC"

enum { VERSION = 1, AT_VERSION = 4, AT_START = 8, AT_POINTS = 16 };
enum { AT_NAME = COURSE_MAX_BYTES - COURSE_NAME_BYTES };

double course_step_s(void)
{
    return 2 * M_PI / EARTH_ROTATION_RAD_PER_S / COURSE_POINTS;
}

void course_place(const struct course *course, int64_t tick, double itrf_m[3])
{
    double steps = fmod(((double)tick - (double)course->start_s) / course_step_s(), COURSE_POINTS);
    double part = steps - floor(steps);
    int before = (int)floor(steps) + COURSE_POINTS;
    for (int i = 0; i < 3; i++)
        itrf_m[i] = (1 - part) * course->itrf_m[before % COURSE_POINTS][i] +
                    part * course->itrf_m[(before + 1) % COURSE_POINTS][i];
}

bool course_is_geosynchronous(const struct course *course)
{
    for (int n = 0; n < COURSE_POINTS; n++)
        if (!(fabs(vec3_norm(course->itrf_m[n]) / GEOSTATIONARY_RADIUS_M - 1) < 0.25))
            return false;
    return true;
}

size_t course_encode(const struct course *course, uint8_t bytes[COURSE_MAX_BYTES])
{
    uint8_t *at = bytes_put(mempcpy(bytes, COURSE_MAGIC, AT_VERSION), VERSION, 4);
    at = bytes_put(at, (uint64_t)course->start_s, 8);
    for (int n = 0; n < COURSE_POINTS; n++)
        for (int i = 0; i < 3; i++)
            at = bytes_put(at, (uint64_t)llround(course->itrf_m[n][i]), 4);
    at = mempcpy(at, course->satellite, strlen(course->satellite) + 1);
    return (size_t)(at - bytes);
}

bool course_decode(const uint8_t *bytes, size_t size, struct course *course, struct error *error)
{
    if (size <= AT_NAME || size > COURSE_MAX_BYTES || bytes[size - 1] != 0 ||
        memcmp(bytes, COURSE_MAGIC, AT_VERSION) != 0 || bytes_u32(bytes + AT_VERSION) != VERSION)
        return FAIL(error, "not a satellite's course of version %d", VERSION);
    *course = (struct course){.start_s = (int64_t)bytes_u64(bytes + AT_START)};
    memcpy(course->satellite, bytes + AT_NAME, size - AT_NAME);
    const uint8_t *at = bytes + AT_POINTS;
    for (int n = 0; n < COURSE_POINTS; n++)
        for (int i = 0; i < 3; i++, at += 4)
            course->itrf_m[n][i] = (int32_t)bytes_u32(at);
    return course_is_geosynchronous(course) || FAIL(error, "the course is not geosynchronous");
}
