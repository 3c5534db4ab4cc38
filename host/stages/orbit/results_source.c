#include "host/stages/orbit/results_source.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "host/results/day_file.h"
#include "host/results/tables.h"
#include "od/formats/opm.h"

struct results_source {
    struct source source;
    struct source_request request;
    enum orbit_hold hold;
    char *folder;  /* that holds the OPM and OEM files */
    int32_t *days; /* that have an orbit, rising */
    size_t count;
    struct source *open; /* the file in use, or NULL */
    size_t open_index;
    int open_side;       /* 0 for the OEM; -1 or 1 for the OPM, before or after its day */
    struct source *rest; /* the OPM of an open OEM that a jump has cut short, or NULL */
};

static bool list_days(struct results_source *self, const char *path, struct error *error)
{
    self->folder = path_format(error, "%s/" ORBITS_FOLDER, path);
    if (!self->folder)
        return false;
    if (!path_is_folder(self->folder))
        self->folder[strlen(path)] = '\0';
    struct path_list list = {0};
    if (path_list_folder(self->folder, &list, error))
        self->days = array_create(list.count, sizeof *self->days, error);
    for (size_t i = 0; self->days && i < list.count; i++)
        self->count += day_file_day_of_name(list.names[i], ".opm", &self->days[self->count]);
    path_list_release(&list);
    return self->days &&
           (self->count > 0 || FAIL(error, "%s holds no orbits; run `geotdoa orbit` first", path));
}

/* The day whose noon is nearest; midnight belongs to the day that it begins. */
static size_t nearest_day(const struct results_source *self, struct utc time)
{
    size_t low = 0, high = self->count - 1;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        int32_t sum = self->days[middle] + self->days[middle + 1] + 1;
        struct utc halfway = {sum / 2, sum % 2 * (UTC_DAY_S / 2.0)};
        if (utc_compare(time, halfway) < 0)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static bool warn_if_poor(const struct results_source *self, const char *path, struct error *error)
{
    struct opm opm;
    enum axes axes;
    if (!opm_read(path, self->request.earth, &opm, &axes, error))
        return false;
    opm_warn_if_poor(&opm, path, self->request.notes);
    opm_release(&opm);
    return true;
}

/* Propagates only as far as the neighbouring orbits, and only to the side of `time`. */
static struct source *open_beyond(const struct results_source *self, const char *path, size_t index,
                                  struct utc time, struct error *error)
{
    struct source_request request = self->request;
    bool later = time.day > self->days[index];
    *(later ? &request.from : &request.to) =
        earth_tai(request.earth, (struct utc){self->days[index], 0});
    if (later && index + 1 < self->count) {
        struct tai next = earth_tai(request.earth, (struct utc){self->days[index + 1], 0});
        request.to = tai_difference_s(next, request.to) < 0 ? next : request.to;
    } else if (!later && index > 0) {
        struct tai last = earth_tai(request.earth, (struct utc){self->days[index - 1], 0});
        request.from = tai_difference_s(last, request.from) > 0 ? last : request.from;
    }
    struct source *source = reoriented_open(source_open_opm, path, &request, self->hold, error);
    if (source)
        note(request.notes, NOTE_WARNING, "%s has no orbit; propagating %s, as free flight",
             utc_format_day(time.day).text, path);
    return source;
}

static bool open_day(struct results_source *self, size_t index, int side, struct utc time,
                     struct error *error)
{
    struct utc_text date = utc_format_day(self->days[index]);
    char *opm = path_format(error, "%s/%s.opm", self->folder, date.text);
    char *oem = path_format(error, "%s/%s.oem", self->folder, date.text);
    source_close(&self->open);
    source_close(&self->rest);
    if (opm && oem && side != 0)
        self->open = open_beyond(self, opm, index, time, error);
    else if (opm && oem && warn_if_poor(self, opm, error))
        self->open = reoriented_open(source_open_oem, oem, &self->request, self->hold, error);
    self->open_index = index;
    self->open_side = side;
    free(opm);
    free(oem);
    return self->open != NULL;
}

static struct source_request request_day(const struct earth *earth, int32_t day)
{
    return (struct source_request){.earth = earth,
                                   .from = earth_tai(earth, (struct utc){day, 0}),
                                   .to = earth_tai(earth, (struct utc){day + 1, 0})};
}

/* `error` comes in as the reason why the OEM gave no state. */
static bool open_rest(struct results_source *self, struct error *error)
{
    int32_t day = self->days[self->open_index];
    struct error reason = *error;
    struct source_request request = request_day(self->request.earth, day);
    char *path = path_format(error, "%s/%s.opm", self->folder, utc_format_day(day).text);
    self->rest = path ? reoriented_open(source_open_opm, path, &request, self->hold, error) : NULL;
    if (self->rest)
        note(self->request.notes, NOTE_WARNING, "%s; propagating %s for the rest of that day",
             reason.text, path);
    free(path);
    return self->rest != NULL;
}

static bool state_at(struct source *source, struct tai time, double eme2000[6], struct error *error)
{
    struct results_source *self = (struct results_source *)source;
    struct utc utc = earth_utc(self->request.earth, time);
    size_t index = nearest_day(self, utc);
    int side = utc.day < self->days[index]
                   ? -1
                   : utc_compare(utc, (struct utc){self->days[index] + 1, 0}) > 0;
    bool is_open = self->open && self->open_index == index && self->open_side == side;
    if (!is_open && !open_day(self, index, side, utc, error))
        return false;
    return self->open->state(self->open, time, eme2000, error) ||
           (side == 0 && (self->rest || open_rest(self, error)) &&
            self->rest->state(self->rest, time, eme2000, error));
}

static void destroy(struct source *source)
{
    struct results_source *self = (struct results_source *)source;
    source_close(&self->open);
    source_close(&self->rest);
    free(self->days);
    free(self->folder);
    free(self);
}

struct source *results_source_open(const char *path, const struct source_request *request,
                                   enum orbit_hold hold, struct error *error)
{
    if (!earth_check(request->earth, request->to, error))
        return NULL;
    if (!path_is_folder(path))
        return reoriented_open(source_open, path, request, hold, error);
    struct results_source *self = array_create(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (struct results_source){
        .source = {.state = state_at, .destroy = destroy, .earth_fixed = hold == HOLD_EARTH_FIXED},
        .request = *request,
        .hold = hold};
    if (!list_days(self, path, error)) {
        destroy(&self->source);
        return NULL;
    }
    return &self->source;
}

struct source *results_source_open_arc(const char *out_dir, const struct earth *earth, int32_t day,
                                       struct error *error)
{
    struct source_request request = request_day(earth, day);
    char *path =
        path_format(error, "%s/" ORBITS_FOLDER "/%s.oem", out_dir, utc_format_day(day).text);
    struct source *source =
        path ? reoriented_open(source_open_oem, path, &request, HOLD_EARTH_FIXED, error) : NULL;
    free(path);
    return source;
}
