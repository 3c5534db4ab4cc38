/* The original's catalogue of states, each propagated as the published model does: without solar
 * pressure, which the file does not hold. */
#include "od/source/source.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "od/formats/catalogue.h"
#include "od/motion/trajectory.h"
#include "od/source/nearest_epoch.h"

enum { STALE_DAYS = 1, FARTHEST_DAYS = 1000 };

struct catalogue_source {
    struct source source;
    const struct earth *earth;
    struct catalogue_state *states;
    struct epoch_list epochs;
    struct trajectory *trajectory; /* or NULL */
    const struct catalogue_state *propagated;
    double reach_s; /* of the trajectory, each side of its epoch */
    char path[];
};

static bool propagate(struct catalogue_source *self, const struct catalogue_state *entry,
                      struct tai time, struct error *error)
{
    struct orbit orbit = {.epoch = earth_tai(self->earth, entry->epoch),
                          .forces = forces_standard(0)};
    double age_s = fabs(tai_difference_s(time, orbit.epoch));
    if (self->trajectory && entry == self->propagated && age_s <= self->reach_s)
        return true;
    if (age_s > (double)FARTHEST_DAYS * UTC_DAY_S)
        return FAIL(error, "the time asked for is over %d days from it", FARTHEST_DAYS);
    memcpy(orbit.state, entry->state, sizeof orbit.state);
    self->propagated = entry;
    self->reach_s = 1.5 * fmax(age_s, UTC_DAY_S / 2.0);
    trajectory_destroy(&self->trajectory);
    self->trajectory =
        trajectory_create(self->earth, &orbit, tai_add_s(orbit.epoch, -self->reach_s),
                          tai_add_s(orbit.epoch, self->reach_s), TRAJECTORY_STATES, error);
    return self->trajectory != NULL;
}

static bool state_at(struct source *source, struct tai time, double eme2000[6], struct error *error)
{
    struct catalogue_source *self = (struct catalogue_source *)source;
    const struct catalogue_state *entry =
        &self->states[nearest_epoch(&self->epochs, earth_utc(self->earth, time))];
    if (!propagate(self, entry, time, error))
        return FAIL_AT(error, "%s: the orbit of %s", self->path, utc_format(entry->epoch, 0).text);
    trajectory_state(self->trajectory, time, eme2000);
    return true;
}

static void destroy(struct source *source)
{
    struct catalogue_source *self = (struct catalogue_source *)source;
    trajectory_destroy(&self->trajectory);
    free(self->states);
    free(self);
}

struct source *source_open_catalogue(const char *path, const struct source_request *request,
                                     struct error *error)
{
    size_t path_size = strlen(path) + 1, count;
    struct catalogue_source *self = array_create(1, sizeof *self + path_size, error);
    if (!self || !catalogue_read_states(path, request->satellite, &self->states, &count, error)) {
        free(self);
        return NULL;
    }
    memcpy(self->path, path, path_size);
    self->source = (struct source){
        .state = state_at, .destroy = destroy, .identity.number = self->states->number};
    self->earth = request->earth;
    self->epochs = (struct epoch_list){.path = self->path,
                                       .first = &self->states->epoch,
                                       .count = count,
                                       .stride = sizeof *self->states,
                                       .stale_days = STALE_DAYS,
                                       .notes = request->notes};
    return &self->source;
}
