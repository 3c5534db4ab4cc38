/* OPMs, each propagated as far as it is the nearest. */
#include "od/source/source.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "od/formats/opm.h"
#include "od/source/nearest_epoch.h"

enum { FARTHEST_DAYS = 1000 };

struct opm_source {
    struct source source;
    struct source_request request;
    struct opm_list list;
    struct epoch_list epochs;
    struct trajectory *trajectory; /* or NULL */
    size_t propagated;
    char path[];
};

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

static bool reach(struct opm_source *self, struct tai time, struct error *error)
{
    struct source_request span = self->request;
    size_t index = nearest_epoch(&self->epochs, earth_utc(span.earth, time));
    if (self->trajectory && index == self->propagated)
        return true;
    const struct opm_entry *entry = &self->list.entries[index];
    if (index > 0 && tai_difference_s(entry[-1].opm.orbit.epoch, span.from) > 0)
        span.from = entry[-1].opm.orbit.epoch;
    if (index + 1 < self->list.count && tai_difference_s(entry[1].opm.orbit.epoch, span.to) < 0)
        span.to = entry[1].opm.orbit.epoch;
    trajectory_destroy(&self->trajectory);
    self->trajectory = propagate(&entry->opm.orbit, &span, error);
    self->propagated = index;
    if (!self->trajectory)
        return FAIL_AT(error, "%s", self->path);
    opm_warn_if_poor(&entry->opm, self->path, span.notes);
    return true;
}

static bool state_at(struct source *source, struct tai time, double eme2000[6], struct error *error)
{
    struct opm_source *self = (struct opm_source *)source;
    if (!reach(self, time, error))
        return false;
    trajectory_state(self->trajectory, time, eme2000);
    return true;
}

static void destroy(struct source *source)
{
    trajectory_destroy(&((struct opm_source *)source)->trajectory);
    opm_list_release(&((struct opm_source *)source)->list);
    free(source);
}

struct source *source_open_opm(const char *path, const struct source_request *request,
                               struct error *error)
{
    size_t path_size = strlen(path) + 1;
    struct opm_source *self = array_create(1, sizeof *self + path_size, error);
    if (!self)
        return NULL;
    memcpy(self->path, path, path_size);
    self->request = *request;
    struct opm_list *list = &self->list;
    if (opm_read_all(path, request->satellite, request->earth, list, error)) {
        self->source = (struct source){state_at, destroy, list->entries->axes == AXES_ITRF,
                                       .identity = list->identity};
        if (request->restart) {
            struct orbit *orbit = &list->entries->opm.orbit;
            orbit->epoch = request->restart->time;
            memcpy(orbit->state, request->restart->state, sizeof orbit->state);
            orbit->burn_count = 0;
        }
        self->epochs = (struct epoch_list){.path = self->path,
                                           .first = &list->entries->epoch,
                                           .count = list->count,
                                           .stride = sizeof *list->entries,
                                           .stale_days = INFINITY};
        if (reach(self, request->from, error)) {
            warn_of_forces_left_out(&list->entries[self->propagated].opm.orbit, path,
                                    request->notes);
            return &self->source;
        }
    }
    destroy(&self->source);
    return NULL;
}
