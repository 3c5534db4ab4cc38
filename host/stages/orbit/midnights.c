/* With dr and dv the two orbits' differences in R, T and N, and n the Earth's rate of rotation, the
 * size of the burn is taken as
 *
 *     sqrt((dv_R + n dr_T)^2 + dv_T^2 + dv_N^2 + n^2 (dr_R^2 + dr_N^2)).
 *
 * A shift along a circular orbit has dv_R = -n dr_T, and so gives 0. */
#include "host/stages/orbit/midnights.h"

#include <math.h>
#include <stdlib.h>

#include "core/geo/geodesy.h"
#include "core/geo/vec3.h"
#include "host/results/orbit_rows.h"
#include "host/stages/orbit/results_source.h"

static const double turn_rad_s = EARTH_ROTATION_RAD_PER_S;
/* The sigmas are those of noon, and an arc's ends are worse. The floor is for forces that the model
 * lacks. */
static const double most_sigmas = 10, least_m_s = 0.02;

static bool state_of_day(const struct job *job, const struct earth *earth, int32_t day,
                         struct tai time, double state[6])
{
    struct error unread;
    struct source *source = results_source_open_arc(job->out_dir, earth, day, &unread);
    bool ok = source && source->state(source, time, state, &unread);
    source_close(&source);
    return ok;
}

double midnights_parting_m_s(const double before[6], const double after[6])
{
    struct rotation rtn = axes_rtn(before);
    double apart_m[3], apart_m_s[3];
    vec3_subtract(after, before, apart_m);
    vec3_subtract(after + 3, before + 3, apart_m_s);
    rotation_apply(&rtn, apart_m, apart_m);
    rotation_apply(&rtn, apart_m_s, apart_m_s);
    apart_m_s[0] += turn_rad_s * apart_m[1];
    return hypot(vec3_norm(apart_m_s), turn_rad_s * hypot(apart_m[0], apart_m[2]));
}

bool midnights_are_parted(double parting_m_s, const double before_sigma_rtn_m[3],
                          const double after_sigma_rtn_m[3])
{
    double sigma_m = hypot(hypot(before_sigma_rtn_m[0], before_sigma_rtn_m[2]),
                           hypot(after_sigma_rtn_m[0], after_sigma_rtn_m[2]));
    return parting_m_s > least_m_s + most_sigmas * turn_rad_s * sigma_m;
}

static void check_pair(const struct job *job, const struct orbit_setup *setup,
                       const struct orbit_row *earlier, const struct orbit_row *later)
{
    struct tai midnight = earth_tai(setup->earth, (struct utc){later->epoch.day, 0});
    struct known_burns announced =
        known_burns_within(&setup->burns, tai_add_s(midnight, -MIDNIGHTS_BURN_NEAR_S),
                           tai_add_s(midnight, MIDNIGHTS_BURN_NEAR_S));
    double before[6], after[6];
    if (announced.count > 0 ||
        !state_of_day(job, setup->earth, earlier->epoch.day, midnight, before) ||
        !state_of_day(job, setup->earth, later->epoch.day, midnight, after))
        return;
    double apart_m_s = midnights_parting_m_s(before, after);
    if (midnights_are_parted(apart_m_s, earlier->sigma_rtn_m, later->sigma_rtn_m))
        note(job->notes, NOTE_WARNING,
             "the orbits of %s and %s part by %.2f m/s at midnight, as from a burn or a jump that "
             "neither day sees whole; fit them with orbit.arc_days = 3",
             utc_format_day(earlier->epoch.day).text, utc_format_day(later->epoch.day).text,
             apart_m_s);
}

void midnights_check(const struct job *job, const struct orbit_setup *setup, int32_t first,
                     int32_t last)
{
    struct error unread;
    struct orbit_rows rows;
    orbit_rows_read(job->out_dir, (struct utc_span){{first - 1, 0}, {last + 1, 0}}, true, &rows,
                    &unread);
    for (size_t i = 1; i < rows.count; i++) {
        const struct orbit_row *earlier = &rows.all[i - 1], *later = &rows.all[i];
        if (earlier->good && later->good && later->epoch.day == earlier->epoch.day + 1 &&
            (job_takes_day(job, earlier->epoch.day) || job_takes_day(job, later->epoch.day)))
            check_pair(job, setup, earlier, later);
    }
    free(rows.all);
}
