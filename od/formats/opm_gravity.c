#include "od/formats/opm_gravity.h"

#include <math.h>
#include <string.h>

#include "core/text/number.h"
#include "core/text/words.h"
#include "od/formats/ccsds.h"

#define PREFIX OPM_GRAVITY_PREFIX

void opm_gravity_write(FILE *stream, const struct gravity_field *field)
{
    ccsds_write_text(stream, PREFIX "FIELD", field->name);
    fprintf(stream,
            PREFIX "FIELD_GM = %.15g [km**3/s**2]\n" PREFIX "FIELD_RADIUS = %.15g [km]\n" PREFIX
                   "FIELD_DEGREE = %d\n",
            field->gm_m3_s2 / 1e9, field->radius_m / 1e3, field->degree);
    for (int n = 0; n <= field->degree; n++)
        for (int m = 0; m <= n; m++) {
            const double *value = field->coefficients[gravity_place(n, m)];
            fprintf(stream, PREFIX "CS_%d_%d = %.14e %.14e\n", n, m, value[0], value[1]);
        }
}

static bool take_degree(struct opm_gravity_reading *reading, struct kvn_line line,
                        struct error *error)
{
    double degree;
    if (reading->field)
        return FAIL(error, "%s is given twice", line.keyword);
    if (!kvn_number(line, "n/a", &degree, error))
        return false;
    if (degree < 0 || degree > GRAVITY_DEGREE_MAX || degree != floor(degree))
        return FAIL(error, "%s must be a whole number up to %d", line.keyword, GRAVITY_DEGREE_MAX);
    struct gravity_field like = {
        reading->name, 1e9 * reading->gm_km3_s2, 1e3 * reading->radius_km, (int)degree, NULL, NULL};
    reading->field = gravity_field_create(&like, &reading->coefficients, error);
    return reading->field != NULL;
}

static bool take_coefficients(struct opm_gravity_reading *reading, struct kvn_line line,
                              struct error *error)
{
    char due[64];
    snprintf(due, sizeof due, PREFIX "CS_%d_%d", reading->degree, reading->order);
    if (!reading->field || reading->degree > reading->field->degree)
        return FAIL(error, "no " PREFIX "FIELD_DEGREE before it reaches %.60s", line.keyword);
    if (strcmp(line.keyword, due) != 0)
        return FAIL(error, "%s is due here", due);
    struct words words;
    words_split(line.value, &words);
    double *value = reading->coefficients[gravity_place(reading->degree, reading->order)];
    for (int k = 0; k < 2; k++)
        if (!number_parse(words.at[k], &value[k]) ||
            !gravity_is_plausible(reading->degree, k == 0, value[k]))
            return FAIL(error, "%s is \"%s\", not a C and an S of the Earth", due, line.value);
    if (reading->order++ == reading->degree) {
        reading->degree++;
        reading->order = 0;
    }
    return true;
}

/* Other programs' keywords may begin alike. */
bool opm_gravity_take(struct opm_gravity_reading *reading, struct kvn_line line,
                      struct error *error)
{
    const char *key = line.keyword + strlen(PREFIX);
    if (strcmp(key, "FIELD_GM") == 0)
        return kvn_number(line, "km**3/s**2", &reading->gm_km3_s2, error);
    if (strcmp(key, "FIELD_RADIUS") == 0)
        return kvn_number(line, "km", &reading->radius_km, error);
    if (strcmp(key, "FIELD_DEGREE") == 0)
        return take_degree(reading, line, error);
    if (strcmp(key, "FIELD") == 0)
        snprintf(reading->name, sizeof reading->name, "%s", line.value);
    return strncmp(key, "CS_", strlen("CS_")) != 0 || take_coefficients(reading, line, error);
}

bool opm_gravity_finish(const struct opm_gravity_reading *reading, struct error *error)
{
    return !reading->field || reading->degree > reading->field->degree ||
           FAIL(error, PREFIX "CS_%d_%d is missing; is the file cut short?", reading->degree,
                reading->order);
}
