#include "od/format/kvn.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "core/text/number.h"
#include "core/text/text.h"

struct kvn_line kvn_split(char *text)
{
    char *value = text + strcspn(text, "=");
    if (*value)
        *value++ = '\0';
    return (struct kvn_line){text_trim(text), text_trim(value)};
}

struct kvn_reading {
    kvn_handler *handle;
    void *context;
};

static bool take_line(void *context, struct text_line *line, struct error *error)
{
    const struct kvn_reading *reading = context;
    char *text = text_trim(line->text);
    return *text == '\0' || strncmp(text, "COMMENT", strlen("COMMENT")) == 0 ||
           reading->handle(reading->context, kvn_split(text), error);
}

bool kvn_read(const char *path, kvn_handler *handle, void *context, struct error *error)
{
    return text_reader_each(path, take_line, &(struct kvn_reading){handle, context}, error);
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

static bool take_axes(struct kvn_reference *reference, const char *name, struct error *error)
{
    if (strcasecmp(name, "EME2000") == 0 || strcasecmp(name, "J2000") == 0)
        reference->axes = AXES_EME2000;
    else if (strcasecmp(name, "GCRF") == 0 || strcasecmp(name, "ICRF") == 0)
        reference->axes = AXES_GCRF;
    else if (strncasecmp(name, "ITRF", strlen("ITRF")) == 0)
        reference->axes = AXES_ITRF;
    else if (strcasecmp(name, "TEME") == 0)
        reference->axes = AXES_TEME;
    else
        return FAIL(error, "REF_FRAME %s is not supported; EME2000, GCRF, ICRF, ITRF and TEME are",
                    name);
    reference->has_axes = true;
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
    if (strcmp(line.keyword, "REF_FRAME") == 0)
        return take_axes(reference, line.value, error);
    if (strcmp(line.keyword, "TIME_SYSTEM") == 0)
        return take_time_system(reference, line.value, error);
    if (strcmp(line.keyword, "CENTER_NAME") == 0) {
        if (strcasecmp(line.value, "EARTH") != 0)
            return FAIL(error, "CENTER_NAME %s is not supported; only EARTH is", line.value);
        reference->has_centre = true;
    }
    return true;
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
