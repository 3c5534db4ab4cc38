#include "host/report/digest/day_track.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "core/geo/vec3.h"
#include "core/text/text_reader.h"
#include "host/stages/orbit/midnights.h"
#include "host/stages/orbit/reoriented.h"
#include "od/earth/axes.h"

#define DOUBT_COMMENT "COMMENT Poor orbit: "

static const double DEG = 180 / M_PI, EARTH_GM_M3_S2 = 3.986004415e14;

/* Of the orbit's plane and of its perigee, in TEME. */
struct vectors {
    double normal[3], eccentricity[3];
};

static bool state_at(struct source *source, struct tai time, double eme2000[6])
{
    struct error uncovered;
    bool known = source->state(source, time, eme2000, &uncovered);
    for (int k = 0; !known && k < 6; k++)
        eme2000[k] = NAN;
    return known;
}

static struct vectors vectors_of(const double eme2000[6], const struct rotation *to_teme)
{
    struct vectors vectors;
    double momentum[3];
    vec3_cross(eme2000, eme2000 + 3, momentum);
    vec3_scale(1 / vec3_norm(momentum), momentum, vectors.normal);
    vec3_cross(eme2000 + 3, momentum, vectors.eccentricity);
    vec3_scale(1 / EARTH_GM_M3_S2, vectors.eccentricity, vectors.eccentricity);
    vec3_add_scaled(vectors.eccentricity, -1 / vec3_norm(eme2000), eme2000, vectors.eccentricity);
    rotation_apply(to_teme, vectors.normal, vectors.normal);
    return vectors;
}

static void set_elements(struct track_point *point, const struct vectors *vectors)
{
    const double *normal = vectors->normal;
    point->inclination_deg = DEG * atan2(hypot(normal[0], normal[1]), normal[2]);
    point->eccentricity = vec3_norm(vectors->eccentricity);
}

static void follow_day(struct day_track *track, struct source *source, int32_t day,
                       const struct earth *earth)
{
    /* In half a day the pole moves by some 0.00003 degrees, so that of noon serves throughout. */
    struct tai noon = earth_tai(earth, (struct utc){day, UTC_DAY_S / 2.0});
    struct rotation intermediate = axes_intermediate(noon);
    struct rotation to_teme = axes_teme(earth, &intermediate, noon);
    struct vectors sum = {0};
    double first_deg = NAN, east_deg = 0, north_deg = 0, count = 0;
    for (int n = 0; n <= TRACK_STEPS; n++) {
        struct tai time = earth_tai(earth, utc_add_s((struct utc){day, 0}, n * TRACK_STEP_S));
        struct track_point *point = &track->points[n];
        double state[6], itrf_m[3];
        bool known = state_at(source, time, state);
        struct rotation to_itrf = axes_itrf(earth, &intermediate, time);
        rotation_apply(&to_itrf, state, itrf_m);
        struct vectors vectors = vectors_of(state, &to_teme);
        point->longitude_deg = DEG * atan2(itrf_m[1], itrf_m[0]);
        point->latitude_deg = DEG * atan2(itrf_m[2], hypot(itrf_m[0], itrf_m[1]));
        set_elements(point, &vectors);
        if (!known || n == TRACK_STEPS)
            continue;
        if (count++ == 0)
            first_deg = point->longitude_deg;
        east_deg += remainder(point->longitude_deg - first_deg, 360);
        north_deg += point->latitude_deg;
        vec3_add_scaled(sum.normal, 1, vectors.normal, sum.normal);
        vec3_add_scaled(sum.eccentricity, 1, vectors.eccentricity, sum.eccentricity);
    }
    double share = count > 0 ? 1 / count : NAN;
    vec3_scale(share, sum.normal, sum.normal);
    vec3_scale(share, sum.eccentricity, sum.eccentricity);
    track->mean.longitude_deg = remainder(first_deg + share * east_deg, 360);
    track->mean.latitude_deg = share * north_deg;
    set_elements(&track->mean, &sum);
}

static bool read_doubt(struct day_track *track, const char *path, struct error *error)
{
    struct text_reader *reader = text_reader_open(path, error);
    if (!reader)
        return false;
    struct text_line line;
    enum read_result result;
    /* The first state, which starts with its year, ends the comments. */
    while ((result = text_reader_next(reader, &line, error)) == READ_OK &&
           (line.text[0] < '0' || line.text[0] > '9'))
        if (strncmp(line.text, DOUBT_COMMENT, strlen(DOUBT_COMMENT)) == 0)
            snprintf(track->doubt, sizeof track->doubt, "%s", line.text + strlen(DOUBT_COMMENT));
    text_reader_close(&reader);
    return result != READ_FAILED;
}

bool day_track_read(struct day_track *track, const char *path, int32_t day,
                    const struct earth *earth, struct error *error)
{
    struct source_request request = {.earth = earth,
                                     .from = earth_tai(earth, (struct utc){day - 1, 0}),
                                     .to = earth_tai(earth, (struct utc){day + 2, 0})};
    struct source *source =
        reoriented_open(source_open_oem, path, &request, HOLD_EARTH_FIXED, error);
    bool done = source && read_doubt(track, path, error);
    if (done) {
        follow_day(track, source, day, earth);
        for (int hour = 0; hour < TRACK_HOURS; hour++)
            state_at(source, earth_tai(earth, utc_add_s((struct utc){day - 1, 0}, 3600.0 * hour)),
                     track->hourly[hour]);
    }
    source_close(&source);
    return done;
}

size_t day_track_overlap(const struct day_track *earlier, const struct day_track *later,
                         double rms_rtn_m[3])
{
    double squares[3] = {0};
    size_t count = 0;
    for (int hour = 24; hour < TRACK_HOURS; hour++) {
        double apart_m[3];
        vec3_subtract(later->hourly[hour - 24], earlier->hourly[hour], apart_m);
        if (isnan(apart_m[0]))
            continue;
        struct rotation to_rtn = axes_rtn(earlier->hourly[hour]);
        rotation_apply(&to_rtn, apart_m, apart_m);
        for (int k = 0; k < 3; k++)
            squares[k] += apart_m[k] * apart_m[k];
        count++;
    }
    for (int k = 0; k < 3; k++)
        rms_rtn_m[k] = count ? sqrt(squares[k] / (double)count) : NAN;
    return count;
}

double day_track_step_m_s(const struct day_track *earlier, const struct day_track *later)
{
    return midnights_parting_m_s(earlier->hourly[48], later->hourly[24]);
}
