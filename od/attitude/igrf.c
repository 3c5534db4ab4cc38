/* The field is minus the gradient of a potential that has the form of gravity's, so gravity's
 * recursion serves: with GM = R^2, and a Schmidt term of degree n over sqrt(2 n + 1). */
#include "od/attitude/igrf.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/attitude/igrf_table.h"
#include "od/motion/gravity.h"

static const double radius_m = 6371200, most_years_past_end = 5;

struct igrf {
    struct igrf_table table; /* converted */
    struct gravity_field fields[IGRF_EPOCHS_MAX];
    struct gravity *series[IGRF_EPOCHS_MAX];
};

static bool convert(struct igrf *igrf, size_t epoch, struct error *error)
{
    double(*terms)[2] = igrf->table.terms_nt[epoch];
    for (int n = 1, at = 1; n <= igrf->table.degree; n++)
        for (int m = 0; m <= n; m++, at++)
            for (int k = 0; k < 2; k++)
                terms[at][k] /= -sqrt(2 * n + 1);
    igrf->fields[epoch] = (struct gravity_field){.name = "IGRF",
                                                 .gm_m3_s2 = radius_m * radius_m,
                                                 .radius_m = radius_m,
                                                 .degree = igrf->table.degree,
                                                 .coefficients = (const double(*)[2])terms};
    igrf->series[epoch] = gravity_create(&igrf->fields[epoch], error);
    return igrf->series[epoch];
}

struct igrf *igrf_read(const char *path, const struct notes *notes, struct error *error)
{
    struct igrf *igrf = array_create(1, sizeof *igrf, error);
    bool ok = igrf && igrf_table_read(path, &igrf->table, error);
    for (size_t i = 0; ok && i < igrf->table.epoch_count; i++)
        ok = convert(igrf, i, error);
    if (!ok)
        igrf_destroy(&igrf);
    else if (igrf->table.degree < IGRF_DEGREE)
        note(notes, NOTE_WARNING, "%s ends at degree %d, where IGRF has %d; is it cut short?", path,
             igrf->table.degree, IGRF_DEGREE);
    return igrf;
}

void igrf_destroy(struct igrf **igrf)
{
    for (size_t i = 0; *igrf && i < IGRF_EPOCHS_MAX; i++)
        gravity_destroy(&(*igrf)->series[i]);
    free(*igrf);
    *igrf = NULL;
}

double igrf_year(struct utc time)
{
    int year, month, day;
    int32_t first = 0, next = 0;
    utc_date_of_day(time.day, &year, &month, &day);
    utc_day_of_date(year, 1, 1, &first);
    utc_day_of_date(year, 12, 31, &next);
    return year + (time.day - first + time.second / UTC_DAY_S) / (next + 1 - first);
}

bool igrf_check_year(const struct igrf *igrf, double year, const struct notes *notes,
                     struct error *error)
{
    double first = igrf->table.year[0], last = igrf->table.year[igrf->table.epoch_count - 1];
    if (year < first || year > last + most_years_past_end)
        return FAIL(error, "the field model runs from %.1f to %.1f, and the data is of %.1f", first,
                    last, year);
    if (year > last)
        note(notes, NOTE_WARNING,
             "the field model ends at %.1f and is carried on to %.1f; a later generation of IGRF "
             "is better",
             last, year);
    return true;
}

void igrf_field(struct igrf *igrf, double year, const double position_m[3], double field_nt[3])
{
    const double *years = igrf->table.year;
    size_t before = igrf->table.epoch_count - 2;
    while (before > 0 && years[before] > year)
        before--;
    double part = (year - years[before]) / (years[before + 1] - years[before]);
    double before_nt[3], after_nt[3];
    gravity_acceleration(igrf->series[before], position_m, before_nt);
    gravity_acceleration(igrf->series[before + 1], position_m, after_nt);
    vec3_scale(1 - part, before_nt, field_nt);
    vec3_add_scaled(field_nt, part, after_nt, field_nt);
}
