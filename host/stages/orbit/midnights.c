#include "host/stages/orbit/midnights.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/file/path.h"
#include "core/geo/geodesy.h"
#include "core/geo/vec3.h"
#include "core/table/table_reader.h"
#include "host/stages/orbit/results_source.h"

static const double turn_rad_s = EARTH_ROTATION_RAD_PER_S;
/* The sigmas are those of noon, and an arc's ends are worse. The floor is for forces that the model
 * lacks. */
static const double most_sigmas = 10, least_m_s = 0.02;

struct day_orbit {
    int32_t day;
    bool good;
    double sigma_rtn_m[3];
};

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
                       const struct day_orbit *earlier, const struct day_orbit *later)
{
    struct tai midnight = earth_tai(setup->earth, (struct utc){later->day, 0});
    struct known_burns announced =
        known_burns_within(&setup->burns, tai_add_s(midnight, -MIDNIGHTS_BURN_NEAR_S),
                           tai_add_s(midnight, MIDNIGHTS_BURN_NEAR_S));
    double before[6], after[6];
    if (announced.count > 0 || !state_of_day(job, setup->earth, earlier->day, midnight, before) ||
        !state_of_day(job, setup->earth, later->day, midnight, after))
        return;
    double apart_m_s = midnights_parting_m_s(before, after);
    if (midnights_are_parted(apart_m_s, earlier->sigma_rtn_m, later->sigma_rtn_m))
        note(job->notes, NOTE_WARNING,
             "the orbits of %s and %s part by %.2f m/s at midnight, as from a burn or a jump that "
             "neither day sees whole; fit them with orbit.arc_days = 3",
             utc_format_day(earlier->day).text, utc_format_day(later->day).text, apart_m_s);
}

static bool read_orbit(struct table_reader *reader, struct day_orbit *orbit, struct error *error)
{
    struct utc epoch;
    double radial_m, normal_m;
    if (table_reader_next(reader, error) != READ_OK || !table_time(reader, 0, &epoch, error) ||
        !table_number(reader, 1, &radial_m, error) || !table_number(reader, 2, &normal_m, error))
        return false;
    *orbit = (struct day_orbit){
        epoch.day, strcmp(table_text(reader, 3), "good") == 0, {radial_m, NAN, normal_m}};
    return true;
}

void midnights_check(const struct job *job, const struct orbit_setup *setup, int32_t first,
                     int32_t last)
{
    static const char *const columns[] = {"epoch", "sigma_r_m", "sigma_n_m", "status"};
    struct error unread;
    char *path = path_format(&unread, "%s/orbits.csv", job->out_dir);
    struct table_reader *reader = path ? table_reader_open(path, columns, 4, 4, &unread) : NULL;
    for (struct day_orbit earlier = {0}, later; reader && read_orbit(reader, &later, &unread);
         earlier = later)
        if (earlier.good && later.good && later.day == earlier.day + 1 && later.day >= first &&
            earlier.day <= last &&
            (job_takes_day(job, earlier.day) || job_takes_day(job, later.day)))
            check_pair(job, setup, &earlier, &later);
    table_reader_close(&reader);
    free(path);
}
