/* An OPM, propagated. */
#include "od/source/source.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "od/format/opm.h"

enum { FARTHEST_DAYS = 1000 };

struct opm_source {
    struct source source;
    struct opm opm;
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
    opm_release(&((struct opm_source *)source)->opm);
    free(source);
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

static void warn_of_forces_left_out(const struct orbit *orbit, const char *path,
                                    const struct notes *notes)
{
    bool coarse = orbit->forces.gravity == &gravity_eigen_6s, airless = !orbit->forces.in_air;
    if (orbit_is_low(orbit) && (coarse || airless))
        note(notes, NOTE_WARNING,
             "%s: the orbit comes below %.0f km, where leaving out %s%s%s can move it by "
             "kilometres a day",
             path, FORCES_LOW_HEIGHT_M / 1000, airless ? "drag" : "",
             coarse && airless ? " and " : "", coarse ? "the finer gravity field" : "");
}

struct source *source_open_opm(const char *path, const struct source_request *request,
                               struct error *error)
{
    struct opm_source *self = array_create(1, sizeof *self, error);
    enum axes axes;
    if (!self || !opm_read(path, request->earth, &self->opm, &axes, error)) {
        free(self);
        return NULL;
    }
    self->source = (struct source){state_at, destroy, axes == AXES_ITRF};
    self->trajectory = propagate(&self->opm.orbit, request, error);
    if (!self->trajectory) {
        error_prefix(error, "%s", path);
        destroy(&self->source);
        return NULL;
    }
    opm_warn_if_poor(&self->opm, path, request->notes);
    warn_of_forces_left_out(&self->opm.orbit, path, request->notes);
    return &self->source;
}
