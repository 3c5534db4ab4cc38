#include "od/earth/eop_table.h"

#include <erfam.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/base/array.h"

enum { DAY_OF_1972 = 730, DAY_OF_2000 = 10957, LONGEST_GAP_DAYS = 10 };

/* Half a year: slow enough that the made-up rate of UT1 is no worse than the real one's changes. */
#define UT1_EASING_DAYS 180.0

/* How long a table's last values say more than a guess, and more than measurements under it. */
static const double easing_days[EOP_PARTS] = {UT1_EASING_DAYS, 40, 40}, handover_days = 10;

/* The IERS gives these laws in each Bulletin A. That of the pole holds for some months; later the
 * error stays near that of the wobbles' phases. */
static const double ut1_day_sigma_s = 0.00025, ut1_power = 0.75;

double eop_prediction_sigma(enum eop_part part, double ahead_days)
{
    return part == EOP_UT1 ? ut1_day_sigma_s * pow(ahead_days, ut1_power)
                           : fmin(0.00068 * pow(ahead_days, 0.8), 0.04) * ERFA_DAS2R;
}

double eop_prediction_days(double ut1_sigma_s)
{
    return ut1_sigma_s > ut1_day_sigma_s / 3 ? pow(ut1_sigma_s / ut1_day_sigma_s, 1 / ut1_power)
                                             : 0;
}

double eop_smoothed_utc_minus_tai_s(const struct leap_seconds *leaps, struct tai time)
{
    static const double easing_s = UT1_EASING_DAYS * UTC_DAY_S;
    double offset_s = leaps->steps[leaps->count - 1].tai_minus_utc_s;
    for (size_t i = leaps->count - 1; i > 0; i--) {
        const struct leap_step *step = &leaps->steps[i];
        double ahead_s = tai_difference_s((struct tai){(int64_t)step->day * UTC_DAY_S, 0}, time);
        if (ahead_s < -easing_s)
            break;
        double to_come = fmin(1, 0.5 + 0.5 * ahead_s / easing_s);
        offset_s -= to_come * (step->tai_minus_utc_s - step[-1].tai_minus_utc_s);
    }
    return -offset_s;
}

static int32_t last_day(const struct eop_table *table)
{
    return table->first_day + (int32_t)table->count - 1;
}

/* UT1 as UTC, and the secular pole of the IERS Conventions (7.1.4, as updated in 2018). The sigmas
 * are the scatter about those since 1973. UTC is to stop following UT1, so they then drift apart.
 */
static struct eop guess(const struct eop_table *table, int32_t day)
{
    static const double ut1_sigma_s = 0.4, drift_s_year = 0.2, pole_sigma_rad = 0.12 * ERFA_DAS2R;
    double years = (day - DAY_OF_2000) / ERFA_DJY;
    double drift_s = drift_s_year * fmax(0, (day - last_day(table)) / ERFA_DJY);
    return (struct eop){
        {eop_smoothed_utc_minus_tai_s(table->leaps, tai_of_utc(table->leaps, (struct utc){day, 0})),
         (55.0 + 1.677 * years) * ERFA_DMAS2R, (320.5 + 3.460 * years) * ERFA_DMAS2R},
        {hypot(ut1_sigma_s, drift_s), pole_sigma_rad, pole_sigma_rad}};
}

typedef struct eop day_function(const struct eop_table *table, int32_t day);

static struct eop extend(const struct eop_table *table, int32_t day, day_function *under,
                         const struct eop_table *of)
{
    int32_t end_day = day < table->first_day ? table->first_day : last_day(table);
    if (day >= table->first_day && day <= end_day)
        return table->days[day - table->first_day];
    const struct eop *end = &table->days[end_day - table->first_day];
    struct eop under_end = under(of, end_day), eop = under(of, day);
    double days = abs(day - end_day);
    for (enum eop_part part = 0; part < EOP_PARTS; part++) {
        bool measured = under_end.sigma[part] == 0;
        double kept = exp(-days / (measured ? handover_days : easing_days[part]));
        double excess = end->value[part] - under_end.value[part];
        double kept_sigma =
            measured ? fabs(excess) : hypot(end->sigma[part], eop_prediction_sigma(part, days));
        eop.value[part] += kept * excess;
        eop.sigma[part] += kept * (kept_sigma - eop.sigma[part]);
    }
    return eop;
}

static struct eop over_guess(const struct eop_table *table, int32_t day)
{
    return extend(table, day, guess, table);
}

static struct eop at_midnight(const struct eop_table *table, int32_t day)
{
    return table->under ? extend(table, day, over_guess, table->under) : over_guess(table, day);
}

static struct eop between(struct eop a, struct eop b, double share)
{
    for (enum eop_part part = 0; part < EOP_PARTS; part++) {
        a.value[part] += share * (b.value[part] - a.value[part]);
        a.sigma[part] += share * (b.sigma[part] - a.sigma[part]);
    }
    return a;
}

struct eop eop_table_at(const struct eop_table *table, struct utc time)
{
    return between(at_midnight(table, time.day), at_midnight(table, time.day + 1),
                   time.second / UTC_DAY_S);
}

bool eop_table_holds(const struct eop_table *table, struct utc time)
{
    return utc_span_holds((struct utc_span){{table->first_day, 0}, {last_day(table), 0}}, time);
}

/* Of two rows for one time, the one that was predicted less far ahead comes first. */
static int compare_rows(const void *left, const void *right)
{
    const struct eop_row *a = left, *b = right;
    const double differences[] = {utc_difference_s(a->time, b->time), a->ahead_days - b->ahead_days,
                                  a->ut1_minus_utc_s - b->ut1_minus_utc_s,
                                  a->pole_x_rad - b->pole_x_rad, a->pole_y_rad - b->pole_y_rad};
    for (size_t i = 0; i < ARRAY_LENGTH(differences); i++)
        if (differences[i] != 0)
            return differences[i] > 0 ? 1 : -1;
    return 0;
}

static struct eop eop_of_row(const struct eop_table *table, const struct eop_row *row)
{
    double utc_minus_tai_s =
        tai_difference_s(tai_of_reading(row->time, 0), tai_of_utc(table->leaps, row->time));
    struct eop eop = {
        .value = {row->ut1_minus_utc_s + utc_minus_tai_s, row->pole_x_rad, row->pole_y_rad}};
    for (enum eop_part part = 0; part < EOP_PARTS; part++)
        eop.sigma[part] = eop_prediction_sigma(part, row->ahead_days);
    return eop;
}

/* The limits are far above what the Earth does, and what the IERS's series differ by. Before 1972
 * UTC took steps that are not leap seconds. */
static void check_pair(struct eop_table *table, const struct eop_row *earlier,
                       const struct eop_row *later)
{
    static const char *const names[EOP_PARTS] = {"UT1", "the pole's x", "the pole's y"};
    static const double unit[EOP_PARTS] = {1, ERFA_DAS2R, ERFA_DAS2R};
    double days = utc_difference_s(later->time, earlier->time) / UTC_DAY_S;
    struct eop a = eop_of_row(table, earlier), b = eop_of_row(table, later);
    for (enum eop_part part = 0; part < EOP_PARTS; part++) {
        double change = (b.value[part] - a.value[part]) / unit[part];
        double most = (days > 0 || later->time.day < DAY_OF_2000 ? 0.1 : 0.01) + 0.01 * days +
                      10 * (a.sigma[part] + b.sigma[part]) / unit[part];
        if (fabs(change) <= most || earlier->time.day < DAY_OF_1972 ||
            table->doubted_day != INT32_MAX)
            continue;
        table->doubted_day = later->time.day;
        bool leap = part == EOP_UT1 && days > 0 && fabs(fabs(change) - 1) < 0.01;
        snprintf(table->doubt, sizeof table->doubt, "%s %s by %.3f %s on %s%s", names[part],
                 days > 0 ? "jumps" : "is given twice, and differs", change,
                 part == EOP_UT1 ? "s" : "arcseconds", utc_format_day(later->time.day).text,
                 leap ? "; if that is a new leap second, update the package tzdata" : "");
    }
}

static struct eop excess_of_row(const struct eop_table *table, const struct eop_row *row)
{
    struct eop excess = eop_of_row(table, row), under = eop_table_at(table->under, row->time);
    for (enum eop_part part = 0; part < EOP_PARTS; part++)
        excess.value[part] -= under.value[part];
    return excess;
}

/* What is interpolated is the rows' excess over the table beneath, which so fills their gaps. */
static bool fill_between(struct eop_table *table, const struct eop_row *earlier,
                         const struct eop_row *later, struct error *error)
{
    struct eop a = excess_of_row(table, earlier), b = excess_of_row(table, later);
    double length_days = utc_difference_s(later->time, earlier->time) / UTC_DAY_S;
    for (int32_t day = earlier->time.day + (earlier->time.second > 0); day <= later->time.day;
         day++) {
        double days = utc_difference_s((struct utc){day, 0}, earlier->time) / UTC_DAY_S;
        double from_row_days = floor(fmin(days, length_days - days));
        struct eop under = at_midnight(table->under, day), eop = between(a, b, days / length_days);
        if (under.sigma[EOP_UT1] > 0 && from_row_days > 0 && length_days > LONGEST_GAP_DAYS)
            return FAIL(error, "the days between %s and %s are missing",
                        utc_format_day(earlier->time.day).text,
                        utc_format_day(later->time.day).text);
        for (enum eop_part part = 0; part < EOP_PARTS; part++) {
            eop.value[part] += under.value[part];
            eop.sigma[part] += fmin(under.sigma[part], eop_prediction_sigma(part, from_row_days));
        }
        table->days[day - table->first_day] = eop;
    }
    return true;
}

bool eop_table_fill(struct eop_table *table, struct eop_row rows[], size_t count,
                    struct error *error)
{
    if (count > 0)
        qsort(rows, count, sizeof *rows, compare_rows);
    table->doubted_day = INT32_MAX;
    size_t kept = count > 0;
    for (size_t i = 1; i < count; i++) {
        check_pair(table, &rows[kept - 1], &rows[i]);
        if (utc_compare(rows[kept - 1].time, rows[i].time) != 0)
            rows[kept++] = rows[i];
    }
    if (kept < 2 || rows[0].time.day == rows[kept - 1].time.day)
        return FAIL(error, "fewer than two days of Earth orientation; the IERS's finals2000A.all "
                           "or C04 is expected, or CelesTrak's EOP, as text or CSV");
    table->first_day = rows[0].time.day + (rows[0].time.second > 0);
    table->count = (size_t)(rows[kept - 1].time.day - table->first_day) + 1;
    table->days = array_create(table->count, sizeof *table->days, error);
    bool ok = table->days != NULL;
    for (size_t i = 1; ok && i < kept; i++)
        ok = fill_between(table, &rows[i - 1], &rows[i], error);
    return ok;
}
