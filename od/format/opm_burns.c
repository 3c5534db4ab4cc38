#include "od/format/opm_burns.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "od/format/ccsds.h"

enum { IGNITION, DURATION, FRAME, DV, KEYWORDS = DV + 3 };

static const char *const keywords[KEYWORDS] = {
    "MAN_EPOCH_IGNITION", "MAN_DURATION", "MAN_REF_FRAME", "MAN_DV_1", "MAN_DV_2", "MAN_DV_3"};

static const double longest_s = 1e8;

static void write_burn(FILE *stream, const struct earth *earth, const struct burn *burn)
{
    fprintf(stream, "\n%s = %s\n%s = %.9f [s]\nMAN_DELTA_MASS = 0.0 [kg]\n%s = %s\n",
            keywords[IGNITION], ccsds_time(earth_utc(earth, burn_edge(burn, -1))).text,
            keywords[DURATION], burn->duration_s, keywords[FRAME],
            burn->inertial ? "EME2000" : "RTN");
    for (int k = 0; k < 3; k++)
        fprintf(stream, "%s = %.13f [km/s]\n", keywords[DV + k], burn->dv_m_s[k] / 1000);
}

void opm_burns_write(FILE *stream, const struct earth *earth, const struct orbit *orbit)
{
    bool written[ORBIT_BURNS_MAX] = {false};
    for (size_t n = 0; n < orbit->burn_count; n++) {
        size_t first = 0;
        for (size_t i = 1; i < orbit->burn_count; i++)
            if (!written[i] && (written[first] || tai_difference_s(orbit->burns[i].time,
                                                                   orbit->burns[first].time) < 0))
                first = i;
        write_burn(stream, earth, &orbit->burns[first]);
        written[first] = true;
    }
}

/* GCRF is 0.02 arcseconds from EME2000, which no burn is known to. */
static bool take_frame(const char *name, struct burn *burn, struct error *error)
{
    static const struct {
        const char *name;
        bool inertial;
    } frames[] = {{"RTN", false},    {"RSW", false},  {"RIC", false}, {"QSW", false},
                  {"EME2000", true}, {"J2000", true}, {"GCRF", true}, {"ICRF", true}};
    for (size_t i = 0; i < ARRAY_LENGTH(frames); i++)
        if (strcasecmp(name, frames[i].name) == 0) {
            burn->inertial = frames[i].inertial;
            return true;
        }
    return FAIL(error, "MAN_REF_FRAME %.60s is not supported; use RTN or EME2000", name);
}

static bool take_value(int keyword, struct kvn_line line, struct burn *burn, struct error *error)
{
    if (keyword == FRAME)
        return take_frame(line.value, burn, error);
    double value;
    if (!kvn_number(line, keyword == DURATION ? "s" : "km/s", &value, error))
        return false;
    if (keyword != DURATION) {
        burn->dv_m_s[keyword - DV] = 1000 * value;
        return true;
    }
    if (!(value >= 0 && value <= longest_s))
        return FAIL(error, "MAN_DURATION must be from 0 to %g s", longest_s);
    burn->duration_s = value;
    burn->time = burn_edge(burn, 1);
    return true;
}

bool opm_burns_take(struct opm_burn_reading *reading, const struct kvn_reference *reference,
                    const struct earth *earth, struct kvn_line line, struct orbit *orbit,
                    struct error *error)
{
    if (strcmp(line.keyword, keywords[IGNITION]) == 0) {
        if (!opm_burns_finish(reading, orbit, error))
            return false;
        if (orbit->burn_count == ORBIT_BURNS_MAX)
            return FAIL(error, "more than %d manoeuvres are not supported", ORBIT_BURNS_MAX);
        reading->given = 1U << IGNITION;
        return kvn_time(reference, earth, line.value, &orbit->burns[orbit->burn_count++].time,
                        error);
    }
    for (int k = DURATION; k < KEYWORDS; k++)
        if (strcmp(line.keyword, keywords[k]) == 0) {
            if (orbit->burn_count == 0 || reading->given & 1U << k)
                return FAIL(error, "%s has no %s of its own before it", line.keyword,
                            keywords[IGNITION]);
            reading->given |= 1U << k;
            return take_value(k, line, &orbit->burns[orbit->burn_count - 1], error);
        }
    return strcmp(line.keyword, "MAN_DELTA_MASS") == 0 ||
           FAIL(error, "%.60s is not a keyword of a manoeuvre", line.keyword);
}

bool opm_burns_finish(const struct opm_burn_reading *reading, const struct orbit *orbit,
                      struct error *error)
{
    for (int k = 0; orbit->burn_count > 0 && k < KEYWORDS; k++)
        if (!(reading->given & 1U << k))
            return FAIL(error, "manoeuvre %zu lacks %s", orbit->burn_count, keywords[k]);
    return true;
}
