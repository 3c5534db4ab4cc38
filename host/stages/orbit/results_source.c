#include "host/stages/orbit/results_source.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/text/text_reader.h"
#include "host/results/day_file.h"
#include "host/results/folder.h"
#include "host/results/satellite_job.h"
#include "host/results/tables.h"
#include "host/stages/orbit/latest.h"
#include "od/formats/oem.h"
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
    bool poor;           /* the open day */
    char *latest; /* the prediction's path; NULL if there is none, or it is older than a day's orbit
                   */
    struct source *prediction, *onward; /* within it and after its end, once they are needed */
    bool prediction_poor, prediction_told;
    struct utc measured_to; /* by the prediction */
    struct source *giver;   /* of the last state */
};

static struct utc last_measured(const char *path)
{
    struct utc time;
    return utc_parse(results_read_keyword(path, "CREATION_DATE").text, &time, NULL)
               ? time
               : utc_span_all().from;
}

static struct path_text day_path(const struct results_source *self, size_t index,
                                 const char *ending)
{
    return path_print("%s/%s.%s", self->folder, utc_format_day(self->days[index]).text, ending);
}

static struct utc fitted_to(const struct results_source *self)
{
    return self->count > 0 ? (struct utc){self->days[self->count - 1] + 1, 0} : self->measured_to;
}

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
    self->latest = self->days ? path_format(error, "%s/" LATEST_NAME, self->folder) : NULL;
    if (!self->latest)
        return false;
    self->measured_to = last_measured(self->latest);
    if (path_is_missing(self->latest) ||
        (self->count > 0 && self->measured_to.day < self->days[self->count - 1])) {
        free(self->latest);
        self->latest = NULL;
    }
    if (self->count > 0 || self->latest)
        return true;
    struct path_text fleet = path_print("%s/" SATELLITES_FOLDER, path);
    if (path_is_folder(fleet.text))
        error_set(error, ERROR_USAGE, "%s is a fleet's folder: name one of those in %s", path,
                  fleet.text);
    else
        error_set(error, ERROR_FAILED, "%s holds no orbits; run `geotdoa orbit` first", path);
    return false;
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

static bool warn_if_poor(struct results_source *self, const char *path, struct error *error)
{
    struct opm opm;
    enum axes axes;
    if (!opm_read(path, self->request.earth, &opm, &axes, error))
        return false;
    opm_warn_if_poor(&opm, path, self->request.notes);
    self->poor = opm.poor;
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
    struct path_text opm = day_path(self, index, "opm"), oem = day_path(self, index, "oem");
    source_close(&self->open);
    source_close(&self->rest);
    if (side != 0)
        self->open = open_beyond(self, opm.text, index, time, error);
    else if (warn_if_poor(self, opm.text, error))
        self->open = reoriented_open(source_open_oem, oem.text, &self->request, self->hold, error);
    self->open_index = index;
    self->open_side = side;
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
    struct path_text path = day_path(self, self->open_index, "opm");
    self->rest = reoriented_open(source_open_opm, path.text, &request, self->hold, error);
    if (self->rest)
        note(self->request.notes, NOTE_WARNING, "%s; propagating %s for the rest of that day",
             reason.text, path.text);
    return self->rest != NULL;
}

static bool find_poor(void *context, struct text_line *line, struct error *error)
{
    (void)error;
    *(bool *)context |= strncmp(line->text, OEM_POOR, strlen(OEM_POOR)) == 0;
    return true;
}

static bool open_prediction(struct results_source *self, struct error *error)
{
    if (!self->prediction &&
        text_reader_each(self->latest, find_poor, &self->prediction_poor, error))
        self->prediction =
            reoriented_open(source_open_oem, self->latest, &self->request, self->hold, error);
    return self->prediction != NULL;
}

/* From the prediction's last state, so that its burns stay made, under the last day's forces. */
static bool open_onward(struct results_source *self, struct error *error)
{
    struct timed_state end = {.time = self->prediction->last};
    struct source_request request = self->request;
    request.from = end.time;
    request.restart = &end;
    struct source *own =
        reoriented_open(source_open_oem, self->latest, &self->request, HOLD_INERTIAL, error);
    self->onward =
        own && own->state(own, end.time, end.state, error)
            ? reoriented_open(source_open_opm, day_path(self, self->count - 1, "opm").text,
                              &request, self->hold, error)
            : NULL;
    if (self->onward)
        note(request.notes, NOTE_WARNING,
             "the time after %s has no orbit; propagating the end of %s, as free flight. "
             "orbit.predict_days sets how far planned burns count",
             utc_format_short(earth_utc(request.earth, end.time)).text, self->latest);
    source_close(&own);
    return self->onward != NULL;
}

static bool predicted_state(struct results_source *self, struct tai time, double eme2000[6],
                            struct error *error)
{
    if (!self->prediction_told)
        note(self->request.notes, self->prediction_poor ? NOTE_WARNING : NOTE_INFO,
             "times after %s are predicted, from %s%s", utc_format_short(fitted_to(self)).text,
             self->latest, self->prediction_poor ? ", which the fit marked as poor" : "");
    self->prediction_told = true;
    bool beyond = self->count > 0 && tai_difference_s(time, self->prediction->last) > 1e-9;
    if (beyond && !self->onward && !open_onward(self, error))
        return false;
    self->giver = beyond ? self->onward : self->prediction;
    return self->giver->state(self->giver, time, eme2000, error);
}

static bool state_at(struct source *source, struct tai time, double eme2000[6], struct error *error)
{
    struct results_source *self = (struct results_source *)source;
    struct utc utc = earth_utc(self->request.earth, time);
    if (self->latest && (self->count == 0 || utc_compare(utc, fitted_to(self)) >= 0)) {
        if (!open_prediction(self, error))
            return false;
        /* A listing that ends with the last day stays that day's. */
        bool goes_on =
            tai_difference_s(self->request.to, time) > 0 || utc_compare(utc, fitted_to(self)) > 0;
        if (self->count == 0 || (goes_on && tai_difference_s(time, self->prediction->first) >= 0))
            return predicted_state(self, time, eme2000, error);
    }
    size_t index = nearest_day(self, utc);
    int side = utc.day < self->days[index]
                   ? -1
                   : utc_compare(utc, (struct utc){self->days[index] + 1, 0}) > 0;
    bool is_open = self->open && self->open_index == index && self->open_side == side;
    if (!is_open && !open_day(self, index, side, utc, error))
        return false;
    self->giver = self->open;
    if (self->open->state(self->open, time, eme2000, error))
        return true;
    if (side != 0 || (!self->rest && !open_rest(self, error)))
        return false;
    self->giver = self->rest;
    return self->rest->state(self->rest, time, eme2000, error);
}

/* The newest day's orbit runs to midnight, and is a prediction where its measurements end early. */
static void appraise_newest(struct results_source *self, struct tai time,
                            struct appraisal *appraisal)
{
    static const double usual_gap_s = 3 * 3600;
    struct tai end = earth_tai(self->request.earth, self->measured_to);
    struct error unread;
    if (!self->latest || utc_difference_s(fitted_to(self), self->measured_to) <= usual_gap_s)
        return;
    if (tai_difference_s(time, end) < 0) {
        appraisal->until = tai_difference_s(end, appraisal->until) < 0 ? end : appraisal->until;
        return;
    }
    if (appraisal->status == SOURCE_GOOD)
        appraisal->status = SOURCE_PREDICTED;
    if (open_prediction(self, &unread) && tai_difference_s(time, self->prediction->first) >= 0 &&
        tai_difference_s(time, self->prediction->last) <= 0)
        memcpy(appraisal->covariance, source_appraise(self->prediction, time).covariance,
               sizeof appraisal->covariance);
}

static void appraise(struct source *source, struct tai time, struct appraisal *appraisal)
{
    struct results_source *self = (struct results_source *)source;
    const struct earth *earth = self->request.earth;
    struct utc utc = earth_utc(earth, time);
    *appraisal = source_appraise(self->giver, time);
    if (self->giver == self->prediction) {
        bool ahead = self->count > 0 || utc_compare(utc, fitted_to(self)) > 0;
        appraisal->status = self->prediction_poor ? SOURCE_POOR
                            : ahead               ? SOURCE_PREDICTED
                                                  : SOURCE_GOOD;
        return;
    }
    bool fitted = self->giver == self->open && self->open_side == 0;
    appraisal->status = !fitted ? SOURCE_PROPAGATED : self->poor ? SOURCE_POOR : SOURCE_GOOD;
    int32_t day = fitted ? self->days[self->open_index] : utc.day;
    struct tai end = earth_tai(earth, (struct utc){day + 1, 0});
    if (self->giver == self->rest && tai_difference_s(self->open->first, time) > 0)
        end = self->open->first;
    if (!fitted || tai_difference_s(end, appraisal->until) < 0)
        appraisal->until = end;
    if (fitted)
        appraise_newest(self, time, appraisal);
}

static void destroy(struct source *source)
{
    struct results_source *self = (struct results_source *)source;
    source_close(&self->open);
    source_close(&self->rest);
    source_close(&self->prediction);
    source_close(&self->onward);
    free(self->days);
    free(self->latest);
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
    *self = (struct results_source){.source = {.state = state_at,
                                               .destroy = destroy,
                                               .earth_fixed = hold == HOLD_EARTH_FIXED,
                                               .appraise = appraise},
                                    .request = *request,
                                    .hold = hold};
    if (!list_days(self, path, error)) {
        destroy(&self->source);
        return NULL;
    }
    return &self->source;
}

/* Leaves the last segment's end, in a tenth of the time that opening the prediction takes. */
static bool find_stop(void *stop, struct text_line *line, struct error *error)
{
    static const char opening[] = "STOP_TIME = ";
    return strncmp(line->text, opening, strlen(opening)) != 0 ||
           utc_parse(line->text + strlen(opening), stop, NULL) ||
           FAIL(error, "STOP_TIME is not a time");
}

bool results_source_reach(const char *out_dir, const struct earth *earth, struct utc_span wanted,
                          struct results_reach *reach, struct error *error)
{
    struct results_source *self = array_create(1, sizeof *self, error);
    if (!self)
        return false;
    self->request.earth = earth;
    bool ok = (path_is_folder(out_dir) ||
               FAIL(error, "there is no %s; run `geotdoa orbit` first, or name the results with -o",
                    out_dir)) &&
              list_days(self, out_dir, error);
    if (ok) {
        struct utc end = fitted_to(self),
                   start = self->count ? (struct utc){self->days[0], 0} : end;
        struct path_text newest =
            self->latest ? path_print("%s", self->latest) : day_path(self, self->count - 1, "opm");
        *reach =
            (struct results_reach){.fitted_to = end, .last_measured = last_measured(newest.text)};
        bool open_ended = utc_compare(wanted.to, utc_span_all().to) == 0;
        if (self->latest &&
            (self->count == 0 || utc_compare(open_ended ? wanted.from : wanted.to, end) >= 0))
            ok = text_reader_each(self->latest, find_stop, &end, error);
        if (wanted.to.second >= UTC_DAY_S)
            wanted.to = (struct utc){wanted.to.day + 1, 0};
        reach->span = (struct utc_span){utc_compare(start, wanted.from) > 0 ? start : wanted.from,
                                        utc_compare(end, wanted.to) < 0 ? end : wanted.to};
        ok = ok && (utc_compare(reach->span.from, reach->span.to) <= 0 ||
                    FAIL(error, "%s has no orbit in that span", out_dir));
    }
    destroy(&self->source);
    return ok;
}

struct source *results_source_open_arc(const char *out_dir, const struct earth *earth, int32_t day,
                                       struct error *error)
{
    struct source_request request = request_day(earth, day);
    struct path_text path =
        path_print("%s/" ORBITS_FOLDER "/%s.oem", out_dir, utc_format_day(day).text);
    return reoriented_open(source_open_oem, path.text, &request, HOLD_EARTH_FIXED, error);
}
