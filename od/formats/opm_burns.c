#include "od/formats/opm_burns.h"

#include <math.h>
#include <string.h>

#include "core/geo/vec3.h"
#include "od/formats/ccsds.h"

enum { IGNITION, DURATION, FRAME, DV, KEYWORDS = DV + 3 };

static const char *const keywords[KEYWORDS] = {
    "MAN_EPOCH_IGNITION", "MAN_DURATION", "MAN_REF_FRAME", "MAN_DV_1", "MAN_DV_2", "MAN_DV_3"};

static const double longest_s = 1e8;

/* The standard asks for a loss of mass, which no fit finds. This is that of the usual thrusters, of
 * 300 s, and at least a milligram. */
static double nominal_loss_kg(const struct burn *burn, double mass_kg)
{
    static const double exhaust_m_s = 300 * 9.80665;
    return fmax(1e-6, -mass_kg * expm1(-vec3_norm(burn->dv_m_s) / exhaust_m_s));
}

static void write_burn(FILE *stream, const struct earth *earth, const struct burn *burn,
                       double mass_kg)
{
    static const char *const frames[] = {
        [BURN_RTN] = "RTN", [BURN_TNW] = "TNW", [BURN_EME2000] = "EME2000"};
    fprintf(stream,
            "\nCOMMENT The loss of mass is nominal, and is not among the forces\n"
            "%s = %s\n%s = %.9f [s]\nMAN_DELTA_MASS = %.6f [kg]\n%s = %s\n",
            keywords[IGNITION], ccsds_time(earth_utc(earth, burn_edge(burn, -1))).text,
            keywords[DURATION], burn->duration_s, -nominal_loss_kg(burn, mass_kg), keywords[FRAME],
            frames[burn->frame]);
    for (int k = 0; k < 3; k++)
        fprintf(stream, "%s = %.13f [km/s]\n", keywords[DV + k], burn->dv_m_s[k] / 1000);
}

void opm_burns_write(FILE *stream, const struct earth *earth, const struct orbit *orbit,
                     double mass_kg)
{
    bool written[ORBIT_BURNS_MAX] = {false};
    for (size_t n = 0; n < orbit->burn_count; n++) {
        size_t first = 0;
        for (size_t i = 1; i < orbit->burn_count; i++)
            if (!written[i] && (written[first] || tai_difference_s(orbit->burns[i].time,
                                                                   orbit->burns[first].time) < 0))
                first = i;
        write_burn(stream, earth, &orbit->burns[first], mass_kg);
        written[first] = true;
    }
}

static bool take_frame(struct opm_burn_reading *reading, const char *name, struct burn *burn,
                       struct error *error)
{
    if (kvn_is_among(name, "RTN RSW RIC QSW RSW_ROTATING"))
        burn->frame = BURN_RTN;
    else if (kvn_is_among(name, "TNW TNW_ROTATING"))
        burn->frame = BURN_TNW;
    else if (kvn_axes_named(name, &reading->axes) && reading->axes != AXES_ITRF)
        burn->frame = BURN_EME2000;
    else
        return FAIL(error, "MAN_REF_FRAME %.60s is not supported; RTN, TNW and inertial frames are",
                    name);
    return true;
}

static bool take_number(int keyword, struct kvn_line line, struct burn *burn, struct error *error)
{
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
        if (!opm_burns_finish(reading, reference, earth, orbit, error))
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
            struct burn *burn = &orbit->burns[orbit->burn_count - 1];
            return k == FRAME ? take_frame(reading, line.value, burn, error)
                              : take_number(k, line, burn, error);
        }
    return strcmp(line.keyword, "MAN_DELTA_MASS") == 0 ||
           FAIL(error, "%.60s is not a keyword of a manoeuvre", line.keyword);
}

bool opm_burns_finish(const struct opm_burn_reading *reading, const struct kvn_reference *reference,
                      const struct earth *earth, struct orbit *orbit, struct error *error)
{
    if (orbit->burn_count == 0)
        return true;
    for (int k = 0; k < KEYWORDS; k++)
        if (!(reading->given & 1U << k))
            return FAIL(error, "manoeuvre %zu lacks %s", orbit->burn_count, keywords[k]);
    struct burn *burn = &orbit->burns[orbit->burn_count - 1];
    if (burn->frame != BURN_EME2000)
        return true;
    struct kvn_reference own = *reference;
    own.axes = reading->axes;
    struct rotation rotation;
    if (!kvn_rotation(&own, earth, burn->time, &rotation, error))
        return false;
    rotation_undo(&rotation, burn->dv_m_s, burn->dv_m_s);
    return true;
}
