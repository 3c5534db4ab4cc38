/* An OPM, propagated. */
#include "od/source/source.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/format/opm.h"

enum { FARTHEST_DAYS = 1000, DRAG_HEIGHT_KM = 1500 };

struct opm_source {
    struct source source;
    struct trajectory *trajectory;
};

static bool state_at(struct source *source, struct tai time, double eme2000[6], struct error *error)
{
    (void)error;
    trajectory_state(((struct opm_source *)source)->trajectory, time, eme2000);
    return true;
}

static void destroy(struct source *source)
{
    trajectory_destroy(&((struct opm_source *)source)->trajectory);
    free(source);
}

static double perigee_height_m(const struct orbit *orbit)
{
    const double *r = orbit->state, *v = orbit->state + 3;
    double gm = orbit->forces.gravity->gm_m3_s2, momentum[3];
    vec3_cross(r, v, momentum);
    double semilatus_m = vec3_dot(momentum, momentum) / gm;
    double eccentricity = sqrt(fmax(0, 1 + semilatus_m * (vec3_dot(v, v) / gm - 2 / vec3_norm(r))));
    return semilatus_m / (1 + eccentricity) - orbit->forces.gravity->radius_m;
}

static struct trajectory *propagate(const struct orbit *orbit, const struct source_request *request,
                                    struct error *error)
{
    double reach_s = fmax(tai_difference_s(orbit->epoch, request->from),
                          tai_difference_s(request->to, orbit->epoch));
    if (reach_s > (double)FARTHEST_DAYS * UTC_DAY_S) {
        error_set(error, ERROR_FAILED, "the times asked for are over %d days from its epoch, %s",
                  FARTHEST_DAYS, utc_format(earth_utc(request->earth, orbit->epoch), 0).text);
        return NULL;
    }
    return trajectory_create(request->earth, orbit, request->from, request->to, TRAJECTORY_STATES,
                             error);
}

struct source *source_open_opm(const char *path, const struct source_request *request,
                               struct error *error)
{
    struct opm opm;
    enum axes axes;
    if (!opm_read(path, request->earth, &opm, &axes, error))
        return NULL;
    struct opm_source *self = array_create(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (struct opm_source){{state_at, destroy, axes == AXES_ITRF},
                                propagate(&opm.orbit, request, error)};
    if (!self->trajectory) {
        error_prefix(error, "%s", path);
        free(self);
        return NULL;
    }
    opm_warn_if_poor(&opm, path, request->notes);
    if (perigee_height_m(&opm.orbit) < 1000.0 * DRAG_HEIGHT_KM)
        note(request->notes, NOTE_WARNING,
             "%s: the orbit comes below %d km, where drag and the finer gravity field, which are "
             "left out, can move it by kilometres a day",
             path, DRAG_HEIGHT_KM);
    return &self->source;
}
