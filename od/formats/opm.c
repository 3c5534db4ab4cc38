#include "od/formats/opm.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/formats/opm_burns.h"
#include "od/formats/opm_gravity.h"

#define STATUS_KEYWORD "USER_DEFINED_FIT_STATUS"

enum {
    MASS = 6,
    AREA,
    COEFFICIENT,
    DRAG_AREA,
    DRAG_COEFFICIENT,
    SEMI_MAJOR_AXIS,
    ECCENTRICITY,
    DRAG_APEX,
    DRAG_EAST,
    EMPIRICAL,
    BRIDGE = EMPIRICAL + FORCE_PARAMETERS - FORCE_SIDEWAYS,
    NUMBERS = BRIDGE + BRIDGE_TERMS
};

static const struct {
    const char *keyword, *unit;
} numbers[NUMBERS] = {
    {"X", "km"},
    {"Y", "km"},
    {"Z", "km"},
    {"X_DOT", "km/s"},
    {"Y_DOT", "km/s"},
    {"Z_DOT", "km/s"},
    {"MASS", "kg"},
    {"SOLAR_RAD_AREA", "m**2"},
    {"SOLAR_RAD_COEFF", "n/a"},
    {"DRAG_AREA", "m**2"},
    {"DRAG_COEFF", "n/a"},
    {"SEMI_MAJOR_AXIS", "km"},
    {"ECCENTRICITY", "n/a"},
    {"USER_DEFINED_DRAG_APEX", "m**2/kg"},
    {"USER_DEFINED_DRAG_EAST", "m**2/kg"},
    {"USER_DEFINED_PRESSURE_SIDEWAYS", "m**2/kg"},
    {"USER_DEFINED_PRESSURE_NORTH", "m**2/kg"},
    {"USER_DEFINED_ACCELERATION_ALONG_TRACK", "m/s**2"},
    {"USER_DEFINED_BRIDGE_R", "m/s**2"},
    {"USER_DEFINED_BRIDGE_T", "m/s**2"},
    {"USER_DEFINED_BRIDGE_T_COS", "m/s**2"},
    {"USER_DEFINED_BRIDGE_T_SIN", "m/s**2"},
    {"USER_DEFINED_BRIDGE_N_COS", "m/s**2"},
    {"USER_DEFINED_BRIDGE_N_SIN", "m/s**2"},
};

static const double nominal_mass_kg = 2000, nominal_area_m2 = 60;

static double mass_kg_of(const struct opm_details *details)
{
    return details->mass_kg > 0 ? details->mass_kg : nominal_mass_kg;
}

static void write_spacecraft(FILE *stream, const struct forces *forces,
                             const struct opm_details *details)
{
    double mass_kg = mass_kg_of(details);
    double area_m2 = details->area_m2 > 0 ? details->area_m2 : nominal_area_m2;
    fputc('\n', stream);
    if (!(details->mass_kg > 0 && details->area_m2 > 0))
        fputs("COMMENT Mass or area is nominal: only coefficient x area / mass was fitted\n",
              stream);
    fprintf(stream, "MASS = %.12g [kg]\nSOLAR_RAD_AREA = %.12g [m**2]\nSOLAR_RAD_COEFF = %.11e\n",
            mass_kg, area_m2, forces->parameter[FORCE_PRESSURE] * mass_kg / area_m2);
    if (forces->in_air)
        fprintf(stream, "DRAG_AREA = %.12g [m**2]\nDRAG_COEFF = %.11e\n", area_m2,
                forces->parameter[FORCE_DRAG] * mass_kg / area_m2);
}

static void write_user_forces(FILE *stream, const struct forces *forces)
{
    int first = forces->in_air ? DRAG_APEX : EMPIRICAL, end = forces->in_air ? EMPIRICAL : BRIDGE;
    const double *value = forces->parameter + (forces->in_air ? FORCE_DRAG_APEX : FORCE_SIDEWAYS);
    for (int k = first; k < end; k++, value++)
        if (*value != 0)
            fprintf(stream, "%s = %.11e [%s]\n", numbers[k].keyword, *value, numbers[k].unit);
    if (forces->gravity != &gravity_eigen_6s)
        opm_gravity_write(stream, forces->gravity);
}

static void write_covariance(FILE *stream, const double covariance[][ORBIT_PARAMETERS])
{
    static const char *const units[] = {"km**2", "km**2/s", "km**2/s**2"};
    fputs("\nCOV_REF_FRAME = EME2000\n", stream);
    for (int row = 0; row < 6; row++)
        for (int column = 0; column <= row; column++)
            fprintf(stream, "C%s_%s = %.12e [%s]\n", numbers[row].keyword, numbers[column].keyword,
                    covariance[row][column] / 1e6, units[row / 3 + column / 3]);
}

void opm_write(FILE *stream, const struct ccsds_header *header, const struct earth *earth,
               const struct opm *opm, const struct opm_details *details)
{
    const struct gravity_field *gravity = opm->orbit.forces.gravity;
    ccsds_write_header(stream, "OPM", header);
    ccsds_write_metadata(stream, header);
    fprintf(stream,
            "\nCOMMENT Forces: %s %dx%d, Sun, Moon, solar pressure on a sphere with shadow%s\n"
            "EPOCH = %s\n",
            gravity->name, gravity->degree, gravity->degree,
            opm->orbit.forces.in_air ? ", Harris-Priester drag" : "",
            ccsds_time(earth_utc(earth, opm->orbit.epoch)).text);
    for (int k = 0; k < 6; k++) {
        fprintf(stream, "%s = ", numbers[k].keyword);
        ccsds_write_component(stream, opm->orbit.state, k);
        fprintf(stream, " [%s]\n", numbers[k].unit);
    }
    write_spacecraft(stream, &opm->orbit.forces, details);
    write_covariance(stream, details->covariance);
    opm_burns_write(stream, earth, &opm->orbit, mass_kg_of(details));
    fprintf(stream, "\n" STATUS_KEYWORD " = %s\n", opm->poor ? "poor" : "good");
    for (int k = BRIDGE; k < NUMBERS; k++)
        if (opm->orbit.bridge.m_s2[k - BRIDGE] != 0)
            fprintf(stream, "%s = %.11e [%s]\n", numbers[k].keyword,
                    opm->orbit.bridge.m_s2[k - BRIDGE], numbers[k].unit);
    write_user_forces(stream, &opm->orbit.forces);
}

/* Of one message. */
struct opm_reading {
    const struct earth *earth;
    struct opm opm;
    struct identity identity;
    struct kvn_reference reference;
    struct kvn_digits digits;
    struct opm_burn_reading burns;
    struct opm_gravity_reading gravity;
    bool has_epoch, given[NUMBERS];
    double value[NUMBERS];
};

/* The Keplerian elements repeat the state, and the covariance does not move it. */
static bool changes_nothing(const char *keyword)
{
    return strncmp(keyword, "USER_DEFINED_", strlen("USER_DEFINED_")) == 0 ||
           (keyword[0] == 'C' && keyword[1] && strchr("XYZ", keyword[1]) && keyword[2] == '_') ||
           kvn_is_among(keyword, "CLASSIFICATION CREATION_DATE ORIGINATOR MESSAGE_ID META_START "
                                 "META_STOP INCLINATION RA_OF_ASC_NODE "
                                 "ARG_OF_PERICENTER TRUE_ANOMALY MEAN_ANOMALY GM COV_REF_FRAME");
}

static bool take_keyword(struct opm_reading *reading, struct kvn_line line, struct error *error)
{
    if (kvn_is_among(line.keyword, "X_DOT Y_DOT Z_DOT MAN_DV_1 MAN_DV_2 MAN_DV_3 SOLAR_RAD_AREA "
                                   "SOLAR_RAD_COEFF DRAG_AREA DRAG_COEFF") &&
        !kvn_check_whole(&reading->digits, line, error))
        return false;
    if (strcmp(line.keyword, "MASS") == 0)
        kvn_digits_meet(&reading->digits, line.value);
    if (strncmp(line.keyword, "MAN_", strlen("MAN_")) == 0)
        return opm_burns_take(&reading->burns, &reading->reference, reading->earth, line,
                              &reading->opm.orbit, error);
    if (strncmp(line.keyword, OPM_GRAVITY_PREFIX, strlen(OPM_GRAVITY_PREFIX)) == 0)
        return opm_gravity_take(&reading->gravity, line, error);
    if (strcmp(line.keyword, STATUS_KEYWORD) == 0)
        reading->opm.poor = strcmp(line.value, "poor") == 0;
    if (strcmp(line.keyword, "EPOCH") == 0) {
        if (reading->has_epoch)
            return FAIL(error, "EPOCH is given twice; an OPM holds one state");
        reading->has_epoch = true;
        return kvn_time(&reading->reference, reading->earth, line.value, &reading->opm.orbit.epoch,
                        error);
    }
    for (int k = 0; k < NUMBERS; k++)
        if (strcmp(line.keyword, numbers[k].keyword) == 0) {
            if (reading->given[k])
                return FAIL(error, "%s is given twice", line.keyword);
            reading->given[k] = true;
            return kvn_number(line, numbers[k].unit, &reading->value[k], error);
        }
    return changes_nothing(line.keyword) ||
           identity_take(&reading->identity, line.keyword, line.value) ||
           kvn_reference_take(&reading->reference, line, error);
}

static bool set_drag(const double value[NUMBERS], struct orbit *orbit, struct error *error)
{
    struct forces *forces = &orbit->forces;
    double effective_area_m2 = value[DRAG_COEFFICIENT] * value[DRAG_AREA];
    if (effective_area_m2 == 0)
        return true;
    if (value[MASS] < 1 / KVN_LARGEST)
        return !orbit_is_low(orbit) || FAIL(error, "drag needs a MASS above 0");
    for (int k = EMPIRICAL; k < BRIDGE; k++)
        if (value[k] != 0)
            return !orbit_is_low(orbit) ||
                   FAIL(error, "%s cannot be used together with drag", numbers[k].keyword);
    forces->in_air = true;
    forces->parameter[FORCE_DRAG] = effective_area_m2 / value[MASS];
    forces->parameter[FORCE_DRAG_APEX] = value[DRAG_APEX];
    forces->parameter[FORCE_DRAG_EAST] = value[DRAG_EAST];
    return true;
}

/* An Earth-fixed velocity that is called inertial shows in both. Half the Earth's radius allows for
 * a descent, and the margins for mean elements. */
static bool check_state(const struct opm_reading *reading, const struct orbit *orbit,
                        struct error *error)
{
    static const double least_perigee_km = 3200, most_part = 0.02;
    double gm_m3_s2 = gravity_eigen_6s.gm_m3_s2, momentum[3];
    const double *position_m = orbit->state, *velocity_m_s = orbit->state + 3;
    vec3_cross(position_m, velocity_m_s, momentum);
    double axis_m =
        1 / (2 / vec3_norm(position_m) - vec3_dot(velocity_m_s, velocity_m_s) / gm_m3_s2);
    double latus_m = vec3_dot(momentum, momentum) / gm_m3_s2;
    double eccentricity = sqrt(fmax(0, 1 - latus_m / axis_m));
    double perigee_km = latus_m / (1 + eccentricity) / 1000, axis_km = axis_m / 1000;
    bool falls = perigee_km < least_perigee_km && vec3_norm(position_m) / 1000 > least_perigee_km;
    if (falls && orbit->burn_count == 0 && !reading->opm.poor)
        return FAIL(error,
                    "its state falls to %.0f km from the Earth's centre; is the velocity in the "
                    "frame and the unit that it names?",
                    perigee_km);
    if (reading->given[SEMI_MAJOR_AXIS] &&
        fabs(reading->value[SEMI_MAJOR_AXIS] / axis_km - 1) > most_part)
        return FAIL(error, "SEMI_MAJOR_AXIS is %.0f km, but its state gives %.0f km",
                    reading->value[SEMI_MAJOR_AXIS], axis_km);
    return !reading->given[ECCENTRICITY] ||
           !(fabs(reading->value[ECCENTRICITY] - eccentricity) > most_part) ||
           FAIL(error, "ECCENTRICITY is %.3f, but its state gives %.3f",
                reading->value[ECCENTRICITY], eccentricity);
}

static bool finish(const struct opm_reading *reading, struct orbit *orbit, struct error *error)
{
    if (!reading->has_epoch)
        return FAIL(error, "EPOCH is missing");
    for (int k = 0; k < 6; k++) {
        if (!reading->given[k])
            return FAIL(error, "%s is missing", numbers[k].keyword);
        orbit->state[k] = 1000 * reading->value[k];
    }
    struct rotation rotation;
    if (!kvn_rotation(&reading->reference, reading->earth, orbit->epoch, &rotation, error))
        return false;
    rotation_undo_state(&rotation, orbit->state, orbit->state);
    double effective_area_m2 = reading->value[COEFFICIENT] * reading->value[AREA];
    if (effective_area_m2 != 0 && reading->value[MASS] < 1 / KVN_LARGEST)
        return FAIL(error, "solar pressure needs a MASS above 0");
    orbit->forces =
        forces_standard(effective_area_m2 != 0 ? effective_area_m2 / reading->value[MASS] : 0);
    for (int k = EMPIRICAL; k < BRIDGE; k++)
        orbit->forces.parameter[FORCE_SIDEWAYS + k - EMPIRICAL] = reading->value[k];
    orbit->bridge.middle = orbit->epoch;
    memcpy(orbit->bridge.m_s2, reading->value + BRIDGE, sizeof orbit->bridge.m_s2);
    if (reading->gravity.field)
        orbit->forces.gravity = reading->gravity.field;
    return check_state(reading, orbit, error) && opm_gravity_finish(&reading->gravity, error) &&
           set_drag(reading->value, orbit, error) &&
           opm_burns_finish(&reading->burns, &reading->reference, reading->earth, orbit, error);
}

struct list_reading {
    struct opm_list *list;
    struct satellite_choice choice;
    bool begun;
    struct opm_reading message;
};

static bool keep_message(struct opm_list *list, struct opm_reading *message, struct error *error)
{
    enum { MESSAGES_MAX = 10000 };
    if (list->count == MESSAGES_MAX)
        return FAIL(error, "more than %d messages are not supported", MESSAGES_MAX);
    if (!ARRAY_RESERVE(list->entries, list->capacity, list->count + 1, error))
        return false;
    struct utc epoch = earth_utc(message->earth, message->opm.orbit.epoch);
    struct opm_entry *end = list->entries + list->count, *place = end;
    while (place > list->entries && utc_compare(place[-1].epoch, epoch) > 0)
        place--;
    if (place > list->entries && utc_compare(place[-1].epoch, epoch) == 0) {
        opm_release(&(--place)->opm);
    } else {
        memmove(place + 1, place, (size_t)(end - place) * sizeof *place);
        list->count++;
    }
    *place = (struct opm_entry){epoch, message->opm, message->reference.axes};
    message->gravity.field = NULL;
    return true;
}

static bool end_message(struct list_reading *reading, struct error *error)
{
    struct opm_reading *message = &reading->message;
    bool ok = !satellite_choice_offer(&reading->choice, &message->identity) ||
              (finish(message, &message->opm.orbit, error) &&
               keep_message(reading->list, message, error));
    free(message->gravity.field);
    *message = (struct opm_reading){.earth = message->earth};
    return ok;
}

static bool take_line(void *context, struct kvn_line line, struct error *error)
{
    struct list_reading *reading = context;
    if (strcmp(line.keyword, "CCSDS_OPM_VERS") != 0)
        return take_keyword(&reading->message, line, error);
    bool ok = !reading->begun || end_message(reading, error) ||
              FAIL_AT(error, "the message that ends here");
    reading->begun = true;
    return ok;
}

bool opm_read_all(const char *path, const char *satellite, const struct earth *earth,
                  struct opm_list *list, struct error *error)
{
    *list = (struct opm_list){0};
    struct list_reading reading = {
        .list = list, .choice.wanted = satellite, .message.earth = earth};
    bool ok = kvn_read(path, "OPM", take_line, &reading, error) &&
              ((end_message(&reading, error) && satellite_choice_judge(&reading.choice, error)) ||
               FAIL_AT(error, "%s", path));
    free(reading.message.gravity.field);
    list->identity = reading.choice.answering.named[0];
    return ok;
}

void opm_list_release(struct opm_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        opm_release(&list->entries[i].opm);
    free(list->entries);
    *list = (struct opm_list){0};
}

bool opm_read(const char *path, const struct earth *earth, struct opm *opm, enum axes *axes,
              struct error *error)
{
    struct opm_list list;
    bool ok = opm_read_all(path, NULL, earth, &list, error);
    struct opm_entry newest = ok ? list.entries[--list.count] : (struct opm_entry){0};
    *opm = newest.opm;
    *axes = newest.axes;
    opm_list_release(&list);
    return ok;
}

void opm_release(struct opm *opm)
{
    if (opm->orbit.forces.gravity)
        free(opm->orbit.forces.gravity->memory);
    opm->orbit.forces.gravity = NULL;
}

void opm_warn_if_poor(const struct opm *opm, const char *path, const struct notes *notes)
{
    if (opm->poor)
        note(notes, NOTE_WARNING, "%s: the fit marked this orbit as poor", path);
}
