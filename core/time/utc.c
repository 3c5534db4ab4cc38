#include "core/time/utc.h"

#include <assert.h>
#include <erfa.h>
#include <erfam.h>
#include <math.h>

/* 0001-01-01 and 9999-12-31: what four digits can name. */
enum { FIRST_DAY = -719162, LAST_DAY = 2932896 };

bool utc_day_of_date(int year, int month, int day_of_month, int32_t *day)
{
    double zero_point;
    double mjd;
    if (year < 1 || year > 9999 || eraCal2jd(year, month, day_of_month, &zero_point, &mjd) != 0)
        return false;
    *day = (int32_t)mjd - UTC_MJD_OF_DAY_0;
    return true;
}

void utc_date_of_day(int32_t day, int *year, int *month, int *day_of_month)
{
    double fraction;
    double mjd = fmin(fmax(day, FIRST_DAY), LAST_DAY) + UTC_MJD_OF_DAY_0;
    eraJd2cal(ERFA_DJM0, mjd, year, month, day_of_month, &fraction);
}

static char *put_field(char *out, int64_t value, int width, char after)
{
    for (int i = width - 1; i >= 0; i--, value /= 10)
        out[i] = (char)('0' + value % 10);
    out[width] = after;
    return out + width + 1;
}

static char *put_date(char *out, int32_t day, char after)
{
    int year;
    int month;
    int day_of_month;
    utc_date_of_day(day, &year, &month, &day_of_month);
    out = put_field(out, year, 4, '-');
    out = put_field(out, month, 2, '-');
    return put_field(out, day_of_month, 2, after);
}

struct utc_text utc_format(struct utc time, int decimals)
{
    assert(decimals >= 0 && decimals <= 9);
    int64_t per_second = 1;
    for (int i = 0; i < decimals; i++)
        per_second *= 10;
    int64_t ticks = llround(time.second * (double)per_second);
    int64_t day_length_s = time.second >= UTC_DAY_S ? UTC_DAY_S + 1 : UTC_DAY_S;
    if (ticks >= day_length_s * per_second) {
        ticks -= day_length_s * per_second;
        time.day++;
    }
    int64_t second = ticks / per_second;
    int64_t minute = (second < UTC_DAY_S ? second : UTC_DAY_S - 1) / 60;

    struct utc_text result = {{0}};
    char *out = put_date(result.text, time.day, 'T');
    out = put_field(out, minute / 60, 2, ':');
    out = put_field(out, minute % 60, 2, ':');
    out = put_field(out, second - minute * 60, 2, decimals ? '.' : 'Z');
    if (decimals)
        put_field(out, ticks % per_second, decimals, 'Z');
    return result;
}

struct utc_text utc_format_short(struct utc time)
{
    int decimals = 9;
    for (int64_t ticks = llround(time.second * 1e9); decimals && ticks % 1000 == 0; ticks /= 1000)
        decimals -= 3;
    return utc_format(time, decimals);
}

struct utc_text utc_format_day(int32_t day)
{
    struct utc_text result = {{0}};
    put_date(result.text, day, '\0');
    return result;
}

struct utc utc_of_tick(int64_t tick)
{
    int64_t second = (tick % UTC_DAY_S + UTC_DAY_S) % UTC_DAY_S;
    return (struct utc){(int32_t)((tick - second) / UTC_DAY_S), (double)second};
}

int utc_compare_days(const void *left, const void *right)
{
    int32_t a = *(const int32_t *)left, b = *(const int32_t *)right;
    return (a > b) - (a < b);
}

int utc_compare(struct utc a, struct utc b)
{
    if (a.day != b.day)
        return a.day < b.day ? -1 : 1;
    return (a.second > b.second) - (a.second < b.second);
}

double utc_difference_s(struct utc a, struct utc b)
{
    return ((double)a.day - b.day) * UTC_DAY_S + (a.second - b.second);
}

struct utc utc_add_s(struct utc time, double seconds)
{
    /* Whole days go first, so that a long step keeps the fraction of the second. */
    double within_day = fmod(seconds, UTC_DAY_S);
    double second = time.second + within_day;
    double carry = floor(second / UTC_DAY_S);
    second -= carry * UTC_DAY_S;
    if (second >= UTC_DAY_S) { /* a hair before midnight, rounded up */
        second = 0;
        carry++;
    }
    double day = time.day + (seconds - within_day) / UTC_DAY_S + carry;
    return (struct utc){(int32_t)fmin(fmax(day, INT32_MIN), INT32_MAX), second};
}

struct utc_span utc_span_all(void)
{
    return (struct utc_span){utc_span_of_day(FIRST_DAY).from, utc_span_of_day(LAST_DAY).to};
}

struct utc_span utc_span_of_day(int32_t day)
{
    /* It ends with the last nanosecond of a leap second, in case the day has one. */
    return (struct utc_span){{day, 0}, {day, UTC_DAY_S + 0.999999999}};
}

bool utc_span_holds(struct utc_span span, struct utc time)
{
    return utc_compare(span.from, time) <= 0 && utc_compare(time, span.to) <= 0;
}
