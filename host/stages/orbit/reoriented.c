#include "host/stages/orbit/reoriented.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "host/results/folder.h"
#include "host/stages/orbit/latest.h"
#include "host/stages/orbit/orbits_table.h"
#include "od/earth/axes.h"
#include "od/formats/eop_note.h"

struct reoriented {
    struct source source;
    struct source *inner;
    struct earth *made_with;
    const struct earth *wanted; /* or NULL to leave the states as they are */
    /* Both turns share this part, so that of the day's start serves within a millimetre. */
    struct rotation intermediate;
    int64_t intermediate_day;
};

/* To ITRF, as the orbit was made and as is wanted. */
static void find_rotations(struct reoriented *self, struct tai time, struct rotation *then,
                           struct rotation *now)
{
    int64_t day = time.whole_s / UTC_DAY_S;
    if (day != self->intermediate_day)
        self->intermediate = axes_intermediate((struct tai){day * UTC_DAY_S, 0});
    self->intermediate_day = day;
    *then = axes_itrf(self->made_with, &self->intermediate, time);
    *now = axes_itrf(self->wanted, &self->intermediate, time);
}

static bool state_at(struct source *source, struct tai time, double eme2000[6], struct error *error)
{
    struct reoriented *self = (struct reoriented *)source;
    if (!self->inner->state(self->inner, time, eme2000, error))
        return false;
    if (!self->wanted)
        return true;
    struct rotation then, now;
    find_rotations(self, time, &then, &now);
    rotation_apply_state(&then, eme2000, eme2000);
    rotation_undo_state(&now, eme2000, eme2000);
    return true;
}

static void appraise(struct source *source, struct tai time, struct appraisal *appraisal)
{
    struct reoriented *self = (struct reoriented *)source;
    *appraisal = source_appraise(self->inner, time);
    if (!self->wanted)
        return;
    struct rotation then, now;
    find_rotations(self, time, &then, &now);
    covariance_turn(rotation_apply_state, &then, appraisal->covariance);
    covariance_turn(rotation_undo_state, &now, appraisal->covariance);
}

static void destroy(struct source *source)
{
    struct reoriented *self = (struct reoriented *)source;
    source_close(&self->inner);
    earth_destroy(&self->made_with);
    free(self);
}

/* The files of version 0.2, and TLEs, do not say; the record of their fit does. Without that, a
 * message of ours is taken as that version's default made it. */
static bool is_unoriented(const char *path, const struct source_request *request)
{
    const char *name = basename(path);
    char stem[UTC_TEXT_SIZE];
    snprintf(stem, sizeof stem, "%.*s", (int)strcspn(name, "."), name);
    struct utc time = {0};
    bool latest = strcmp(name, LATEST_NAME) == 0;
    if (!latest && !utc_parse(stem, &time, NULL))
        return false;
    struct path_text out_dir = path_print("%.*s..", (int)(name - path), path);
    bool oriented = true;
    bool recorded = orbit_record_tells_eop(
        out_dir.text, latest ? utc_span_all() : utc_span_of_day(time.day), &oriented);
    if (recorded || earth_origin(request->earth) != EARTH_BUILT_IN ||
        strcmp(results_read_keyword(path, "ORIGINATOR").text, "GEOTDOA") != 0)
        return !oriented;
    note(request->notes, NOTE_WARNING,
         "%s does not say which Earth orientation it was fitted with, and is read with none; if "
         "the fit had a file, give that",
         path);
    return true;
}

struct source *reoriented_open(source_opener *open, const char *path,
                               const struct source_request *request, enum orbit_hold hold,
                               struct error *error)
{
    struct earth *made_with;
    if (!eop_note_read(path, &made_with, error))
        return NULL;
    if (!made_with && !is_unoriented(path, request))
        return open(path, request, error);
    struct reoriented *self = array_create(1, sizeof *self, error);
    if (!self) {
        earth_destroy(&made_with);
        return NULL;
    }
    *self = (struct reoriented){
        .source = {.state = state_at, .destroy = destroy, .earth_fixed = hold == HOLD_EARTH_FIXED},
        .made_with = made_with ? made_with : earth_create(EARTH_NO_EOP, error),
        .wanted = hold == HOLD_EARTH_FIXED ? request->earth : NULL,
        .intermediate_day = INT64_MIN};
    struct source_request own = *request;
    own.earth = self->made_with;
    self->inner = own.earth ? open(path, &own, error) : NULL;
    if (!self->inner) {
        destroy(&self->source);
        return NULL;
    }
    self->source.identity = self->inner->identity;
    self->source.first = self->inner->first;
    self->source.last = self->inner->last;
    self->source.appraise = appraise;
    return &self->source;
}
