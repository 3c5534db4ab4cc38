#include "host/stages/orbit/known_burns.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "core/table/table_reader.h"
#include "host/results/our_satellite.h"
#include "od/formats/kvn.h"

static const char *const columns[] = {BURN_COLUMN_NAMES};

/* How well a burn goes as announced, where the table does not say. */
static const double usual_part = 0.05, least_sigma_m_s = 0.001, usual_sigma_time_s = 60;
static const double most_m_s = 1000, most_s = 10 * UTC_DAY_S;

/* An empty cell leaves `value` as it is. */
static bool read_optional(const struct table_reader *reader, size_t column, double most,
                          double *value, struct error *error)
{
    if (table_is_blank(reader, column))
        return true;
    if (!table_number(reader, column, value, error))
        return false;
    if (*value >= 0 && *value <= most)
        return true;
    table_blame(reader, error, "%s is %g, and must be from 0 to %g", columns[column], *value, most);
    return false;
}

static bool is_rtn(const void *context, const char *frame)
{
    (void)context;
    return kvn_is_among(frame, "RTN RSW RIC QSW");
}

static bool check_meaning(struct table_reader *reader, struct error *error)
{
    const char *stray = table_heading_like(reader, BURN_COLUMN_DURATION, "dura");
    if (stray)
        table_blame(reader, error,
                    "the column \"%s\" would not be read; head a burn's length duration_s", stray);
    table_assume_unit(reader, BURN_COLUMN_SIGMA_TIME);
    table_assume_unit(reader, BURN_COLUMN_DURATION);
    return !stray;
}

/* A row that lacks a number is refused: without its burn, every later position would be wrong. */
static bool read_row(struct table_reader *reader, const struct earth *earth,
                     struct known_burn *known, struct error *error)
{
    *known = (struct known_burn){.sigmas = {[BURN_TIME] = usual_sigma_time_s}};
    struct utc time;
    if (!check_meaning(reader, error) || !table_time(reader, BURN_COLUMN_TIME, &time, error))
        return false;
    known->burn.time = earth_tai(earth, time);
    for (size_t k = 0; k < 3; k++)
        if (!table_number(reader, BURN_COLUMN_DV + k, &known->burn.dv_m_s[k], error))
            return false;
    double size_m_s = vec3_norm(known->burn.dv_m_s);
    if (!(size_m_s <= most_m_s)) {
        table_blame(reader, error, "the burn is of %g m/s, and can be at most %g", size_m_s,
                    most_m_s);
        return false;
    }
    for (size_t k = 0; k < 3; k++) {
        known->sigmas[BURN_DV + k] = fmax(least_sigma_m_s, usual_part * size_m_s);
        if (!read_optional(reader, BURN_COLUMN_SIGMA + k, most_m_s, &known->sigmas[BURN_DV + k],
                           error))
            return false;
    }
    return read_optional(reader, BURN_COLUMN_SIGMA_TIME, most_s, &known->sigmas[BURN_TIME],
                         error) &&
           read_optional(reader, BURN_COLUMN_DURATION, most_s, &known->burn.duration_s, error);
}

/* Keeps the list in order. A row that is repeated would count twice, and so is refused. */
static bool insert(struct known_burns *burns, const struct known_burn *known,
                   const struct table_reader *reader, struct error *error)
{
    size_t at = burns->count++;
    for (; at > 0 && tai_difference_s(burns->all[at - 1].burn.time, known->burn.time) > 0; at--)
        burns->all[at] = burns->all[at - 1];
    burns->all[at] = *known;
    if (at == 0 || tai_difference_s(burns->all[at - 1].burn.time, known->burn.time) < 0)
        return true;
    table_blame(reader, error, "an earlier row has the same time; give their sum in one row");
    return false;
}

bool known_burns_read(const char *path, const struct network *network, const struct earth *earth,
                      struct known_burns *burns, const struct notes *notes, struct error *error)
{
    *burns = (struct known_burns){0};
    if (!path)
        return true;
    struct table_reader *reader = table_reader_open_typed(path, columns, ARRAY_LENGTH(columns),
                                                          BURN_COLUMN_SIGMA, notes, error);
    bool ok = reader != NULL;
    our_satellite_demand(reader, network, false);
    if (ok)
        table_demand_frame(reader, (struct table_demand){is_rtn, NULL, "burns must be in RTN"});
    size_t capacity = 0;
    for (enum read_result result; ok && (result = table_reader_next(reader, error)) != READ_END;) {
        struct known_burn known;
        ok = result == READ_OK && read_row(reader, earth, &known, error) &&
             ARRAY_RESERVE(burns->all, capacity, burns->count + 1, error) &&
             insert(burns, &known, reader, error);
    }
    table_reader_close(&reader);
    if (!ok)
        error->kind = ERROR_USAGE;
    return ok;
}

struct known_burns known_burns_within(const struct known_burns *burns, struct tai from,
                                      struct tai to)
{
    size_t first = 0, end = burns->count;
    while (first < end && tai_difference_s(burn_edge(&burns->all[first].burn, 1), from) < 0)
        first++;
    while (end > first && tai_difference_s(burn_edge(&burns->all[end - 1].burn, -1), to) > 0)
        end--;
    return (struct known_burns){end > first ? burns->all + first : NULL, end - first};
}
