#include "od/formats/kvn.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "core/base/size.h"
#include "core/text/number.h"
#include "core/text/text.h"
#include "od/formats/ndm_xml.h"
#include "od/formats/orbit_file.h"

struct kvn_line kvn_split(char *text)
{
    char *value = text + strcspn(text, "=");
    if (*value)
        *value++ = '\0';
    return (struct kvn_line){text_trim(text), text_trim(value), false};
}

bool kvn_is_among(const char *word, const char *words)
{
    size_t length = strlen(word);
    for (const char *at = words; *at; at += strspn(at, " ")) {
        size_t own = strcspn(at, " ");
        if (own == length && strncasecmp(at, word, length) == 0)
            return true;
        at += own;
    }
    return false;
}

struct kvn_reading {
    const char *kind;
    kvn_handler *handle;
    void *context;
};

static bool take_keyword(void *context, struct kvn_line line, struct error *error)
{
    const struct kvn_reading *reading = context;
    size_t prefix = strlen("CCSDS_");
    if (strncmp(line.keyword, "CCSDS_", prefix) == 0 &&
        strncmp(line.keyword + prefix, reading->kind, strlen(reading->kind)) != 0)
        return FAIL(error, "%.40s begins another kind of message than %s", line.keyword,
                    reading->kind);
    return reading->handle(reading->context, line, error);
}

static bool take_line(void *context, struct text_line *whole, struct error *error)
{
    char *text = text_trim(whole->text);
    if (*text == '\0' || *text == '#' || strncmp(text, "COMMENT", strlen("COMMENT")) == 0)
        return true;
    struct kvn_line line = kvn_split(text);
    line.unended = !whole->ended;
    return take_keyword(context, line, error);
}

bool kvn_read(const char *path, const char *kind, kvn_handler *handle, void *context,
              struct error *error)
{
    struct kvn_reading reading = {kind, handle, context};
    struct orbit_file file;
    return orbit_file_identify(path, &file, error) &&
           (file.form == ORBIT_XML ? ndm_xml_read(path, take_keyword, &reading, error)
                                   : text_reader_each(path, take_line, &reading, error));
}

void kvn_digits_meet(struct kvn_digits *digits, const char *number)
{
    size_t *after = digits->after_point;
    after[0] = after[1];
    after[1] = after[2];
    after[2] = strcspn(number + strcspn(number, ". ["), " [");
}

/* Numbers in their shortest exact form differ by a digit or two, but by four with an exponent. */
bool kvn_digits_are_cut(const struct kvn_digits *digits)
{
    enum { LONG_NUMBER = 12, EXPONENT = 4 };
    const size_t *after = digits->after_point;
    size_t fewest = size_min(after[0], after[1]);
    bool shortest_forms = after[0] != after[1] && after[2] >= LONG_NUMBER;
    return after[2] + (shortest_forms ? EXPONENT : 1) <= fewest;
}

bool kvn_check_whole(struct kvn_digits *digits, struct kvn_line line, struct error *error)
{
    kvn_digits_meet(digits, line.value);
    return !line.unended || strchr(line.value, '[') || !kvn_digits_are_cut(digits) ||
           FAIL(error, "the file seems to be cut short within %s; " KVN_IF_WHOLE, line.keyword);
}

bool kvn_number(struct kvn_line line, const char *unit, double *value, struct error *error)
{
    char *given = strchr(line.value, '[');
    if (given) {
        *given++ = '\0';
        given[strcspn(given, "]")] = '\0';
        if (strcasecmp(text_trim(given), unit) != 0)
            return FAIL(error, "%s is in [%s], but must be in [%s]", line.keyword, given, unit);
    }
    if (!number_parse(text_trim(line.value), value))
        return FAIL(error, "%s is \"%s\", which is not a number", line.keyword, line.value);
    return fabs(*value) <= KVN_LARGEST ||
           FAIL(error, "%s is %g, which is too large for an orbit", line.keyword, *value);
}

/* These name axes of date that REF_FRAME_EPOCH holds still. */
#define OF_EPOCH "TEMEOFEPOCH MOE_EARTH TOE_EARTH"

bool kvn_axes_named(const char *name, enum axes *axes)
{
    static const struct {
        const char *names;
        enum axes axes;
    } frames[] = {{"EME2000 J2000", AXES_EME2000},
                  {"GCRF ICRF ICRF1 ICRF2 ICRF3", AXES_GCRF},
                  {"TEME TEMEOFDATE TEMEOFEPOCH", AXES_TEME},
                  {"MOD MOD_EARTH MOE_EARTH", AXES_MOD},
                  {"TOD TOD_EARTH TOE_EARTH", AXES_TOD}};
    for (size_t i = 0; i < ARRAY_LENGTH(frames); i++)
        if (kvn_is_among(name, frames[i].names)) {
            *axes = frames[i].axes;
            return true;
        }
    *axes = AXES_ITRF;
    return strncasecmp(name, "ITRF", strlen("ITRF")) == 0;
}

static bool take_axes(struct kvn_reference *reference, const char *name, struct error *error)
{
    if (!kvn_axes_named(name, &reference->axes))
        return FAIL(
            error,
            "REF_FRAME %s is not supported; EME2000, GCRF, ICRF, ITRF, MOD, TOD and TEME are",
            name);
    reference->has_axes = true;
    reference->of_epoch = kvn_is_among(name, OF_EPOCH);
    return true;
}

static bool take_time_system(struct kvn_reference *reference, const char *name, struct error *error)
{
    static const struct {
        const char *name;
        double ahead_of_tai_s;
    } systems[] = {{"UTC", 0}, {"TAI", 0}, {"GPS", GPS_MINUS_TAI_S}, {"TT", TT_MINUS_TAI_S}};
    for (size_t i = 0; i < ARRAY_LENGTH(systems); i++)
        if (strcasecmp(name, systems[i].name) == 0) {
            reference->has_time_system = true;
            reference->is_utc = i == 0;
            reference->ahead_of_tai_s = systems[i].ahead_of_tai_s;
            return true;
        }
    return FAIL(error, "TIME_SYSTEM %s is not supported; UTC, TAI, GPS and TT are", name);
}

bool kvn_reference_take(struct kvn_reference *reference, struct kvn_line line, struct error *error)
{
    bool is_frame = strcmp(line.keyword, "REF_FRAME") == 0;
    bool is_clock = strcmp(line.keyword, "TIME_SYSTEM") == 0;
    if ((is_frame && reference->has_axes) || (is_clock && reference->has_time_system))
        return FAIL(error, "%s is given twice", line.keyword);
    if (is_frame)
        return take_axes(reference, line.value, error);
    if (is_clock)
        return take_time_system(reference, line.value, error);
    if (strcmp(line.keyword, "REF_FRAME_EPOCH") == 0) {
        snprintf(reference->frame_epoch, sizeof reference->frame_epoch, "%s", line.value);
        return true;
    }
    if (strcmp(line.keyword, "CENTER_NAME") != 0)
        return FAIL(error,
                    "\"%.60s\" is not a keyword of the standard here, and might change what the "
                    "numbers mean; if it does not, make its line a COMMENT",
                    line.keyword);
    reference->has_centre = true;
    return strcasecmp(line.value, "EARTH") == 0 ||
           FAIL(error, "CENTER_NAME %s is not supported; only EARTH is", line.value);
}

bool kvn_time(const struct kvn_reference *reference, const struct earth *earth, const char *text,
              struct tai *time, struct error *error)
{
    const char *missing = !reference->has_centre        ? "CENTER_NAME"
                          : !reference->has_axes        ? "REF_FRAME"
                          : !reference->has_time_system ? "TIME_SYSTEM"
                                                        : NULL;
    if (missing)
        return FAIL(error, "%s must be given before this line", missing);
    struct utc reading;
    if (!utc_parse(text, &reading, NULL))
        return FAIL(error, "\"%s\" is not a time such as 2016-06-12T12:00:00", text);
    *time = reference->is_utc ? earth_tai(earth, reading)
                              : tai_of_reading(reading, reference->ahead_of_tai_s);
    return true;
}

bool kvn_axes_are_frozen(const struct kvn_reference *reference)
{
    enum axes axes = reference->axes;
    return reference->of_epoch || (reference->frame_epoch[0] &&
                                   (axes == AXES_TEME || axes == AXES_MOD || axes == AXES_TOD));
}

bool kvn_rotation(const struct kvn_reference *reference, const struct earth *earth, struct tai time,
                  struct rotation *rotation, struct error *error)
{
    if (kvn_axes_are_frozen(reference) &&
        !kvn_time(reference, earth, reference->frame_epoch, &time, error))
        return FAIL_AT(error, "the frame's REF_FRAME_EPOCH");
    *rotation = axes_rotation(earth, reference->axes, time);
    return true;
}
