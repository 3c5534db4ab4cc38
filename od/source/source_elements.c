/* TLEs and OMMs, through SGP4 or the simplified SGP. */
#include "od/source/source.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "od/earth/sky.h"
#include "od/formats/omm.h"
#include "od/formats/tle.h"
#include "od/sgp4/simple.h"
#include "od/source/nearest_epoch.h"

/* A geostationary satellite is moved about this often. */
enum { STALE_DAYS = 14 };

struct elements_source {
    struct source source;
    struct sky_window sky;
    struct element_sets list;
    struct epoch_list epochs;
    const struct sgp4_elements *prepared; /* in the model, or NULL */
    struct sgp4 model;
    struct sgp4_life life;
    bool simple, objected;
    char path[];
};

static void simple_teme(struct elements_source *self, const struct sgp4_elements *elements,
                        double minutes, double teme[6])
{
    const char *objection = self->objected ? NULL : simple_objection(elements, minutes);
    if (objection) {
        note(self->epochs.notes, NOTE_WARNING,
             "%s: the orbit is outside the simple model's range: %s; leave out --model to use SGP4",
             self->path, objection);
        self->objected = true;
    }
    simple_state(elements, minutes, teme);
}

static enum sgp4_status sgp4_teme(struct elements_source *self,
                                  const struct sgp4_elements *elements, double minutes,
                                  double teme[6])
{
    if (elements != self->prepared) {
        sgp4_prepare(elements, &self->model);
        self->life = (struct sgp4_life){0};
    }
    self->prepared = elements;
    enum sgp4_status status = sgp4_survive(&self->model, minutes, &self->life);
    return status == SGP4_OK ? sgp4_state(&self->model, minutes, teme) : status;
}

static bool state_at(struct source *source, struct tai time, double eme2000[6], struct error *error)
{
    struct elements_source *self = (struct elements_source *)source;
    struct utc utc = earth_utc(self->sky.earth, time);
    const struct sgp4_elements *elements =
        &self->list.sets[nearest_epoch(&self->epochs, utc)].elements;
    /* By the custom of TLEs, a leap second since the epoch is not counted. */
    double minutes = utc_difference_s(utc, elements->epoch) / 60;
    enum sgp4_status status = SGP4_OK;
    if (self->simple)
        simple_teme(self, elements, minutes, eme2000);
    else
        status = sgp4_teme(self, elements, minutes, eme2000);
    if (status != SGP4_OK)
        return FAIL(error, "%s: no state at %s from the elements of %s: %s", self->path,
                    utc_format_short(utc).text, utc_format(elements->epoch, 0).text,
                    sgp4_status_text(status));
    struct rotation to_teme;
    if (!sky_window_rotation(&self->sky, AXES_TEME, time, &to_teme, error))
        return false;
    rotation_undo_state(&to_teme, eme2000, eme2000);
    return true;
}

static void destroy(struct source *source)
{
    struct elements_source *self = (struct elements_source *)source;
    sky_destroy(&self->sky.sky);
    free(self->list.sets);
    free(self);
}

struct source *source_open_mean(const char *path, enum orbit_kind kind, bool simple,
                                const struct source_request *request, struct error *error)
{
    size_t path_size = strlen(path) + 1;
    struct elements_source *self = array_create(1, sizeof *self + path_size, error);
    if (!self)
        return NULL;
    memcpy(self->path, path, path_size);
    self->source = (struct source){.state = state_at, .destroy = destroy};
    self->simple = simple;
    self->sky.earth = request->earth;
    struct element_sets *list = &self->list;
    bool ok = (kind == ORBIT_OMM ? omm_read(path, list, request->notes, error)
                                 : tle_read(path, list, request->notes, error)) &&
              (element_sets_choose(list, request->satellite, error) || FAIL_AT(error, "%s", path));
    if (!ok) {
        destroy(&self->source);
        return NULL;
    }
    self->source.identity = list->sets[list->count - 1].identity;
    self->epochs = (struct epoch_list){.path = self->path,
                                       .first = &list->sets->elements.epoch,
                                       .count = list->count,
                                       .stride = sizeof *list->sets,
                                       .stale_days = STALE_DAYS,
                                       .notes = request->notes};
    return &self->source;
}
