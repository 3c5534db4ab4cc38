#include "od/earth/timescale.h"

#include <erfa.h>
#include <erfam.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/text/text_reader.h"

enum { NTP_DAYS_BEFORE_1970 = 25567, FIRST_LEAP_YEAR = 1972, LAST_ERFA_YEAR = 2040 };

struct tai tai_add_s(struct tai time, double seconds)
{
    double whole = floor(seconds);
    double fraction = time.fraction_s + (seconds - whole);
    double carry = floor(fraction);
    return (struct tai){time.whole_s + (int64_t)(whole + carry), fraction - carry};
}

double tai_difference_s(struct tai a, struct tai b)
{
    return (double)(a.whole_s - b.whole_s) + (a.fraction_s - b.fraction_s);
}

struct tai tai_of_reading(struct utc reading, double ahead_s)
{
    struct tai midnight = {(int64_t)reading.day * UTC_DAY_S, 0};
    return tai_add_s(tai_add_s(midnight, reading.second), -ahead_s);
}

static int64_t day_of_second(int64_t second)
{
    return second / UTC_DAY_S - (second % UTC_DAY_S < 0);
}

void tai_julian_date(struct tai time, double ahead_s, double date[2])
{
    int64_t day = day_of_second(time.whole_s);
    date[0] = ERFA_DJM0 + (double)(UTC_MJD_OF_DAY_0 + day);
    date[1] = ((double)(time.whole_s - day * UTC_DAY_S) + time.fraction_s + ahead_s) / UTC_DAY_S;
}

static void add_step(struct leap_seconds *leaps, int32_t day, int offset_s)
{
    const struct leap_step *last = leaps->count ? &leaps->steps[leaps->count - 1] : NULL;
    bool is_new = !last || (day > last->day && offset_s != last->tai_minus_utc_s);
    if (is_new && leaps->count < LEAP_STEPS_MAX)
        leaps->steps[leaps->count++] = (struct leap_step){day, offset_s};
}

static void add_erfa_steps(struct leap_seconds *leaps)
{
    for (int year = FIRST_LEAP_YEAR; year <= LAST_ERFA_YEAR; year++)
        for (int month = 1; month <= 7; month += 6) {
            double offset_s;
            int32_t day;
            if (eraDat(year, month, 1, 0, &offset_s) >= 0 && utc_day_of_date(year, month, 1, &day))
                add_step(leaps, day, (int)offset_s);
        }
}

/* A line is seconds since 1900, TAI - UTC from then on, and a comment. */
static bool add_listed_step(void *leaps, struct text_line *line, struct error *error)
{
    const char *text = line->text + strspn(line->text, " \t");
    if (*text == '#' || *text == '\0')
        return true;
    char *after_time, *end;
    long long ntp_s = strtoll(text, &after_time, 10);
    long offset_s = strtol(after_time, &end, 10);
    if (end == after_time || ntp_s < 0 || ntp_s / UTC_DAY_S > INT32_MAX || offset_s < 0 ||
        offset_s > 1000)
        return FAIL(error, "not a time and a count of leap seconds");
    add_step(leaps, (int32_t)(ntp_s / UTC_DAY_S - NTP_DAYS_BEFORE_1970), (int)offset_s);
    return true;
}

bool leap_seconds_load(const char *path, struct leap_seconds *leaps, struct error *error)
{
    leaps->count = 0;
    add_erfa_steps(leaps);
    return access(path, F_OK) != 0 || text_reader_each(path, add_listed_step, leaps, error);
}

struct tai tai_of_utc(const struct leap_seconds *leaps, struct utc time)
{
    size_t i = leaps->count - 1;
    while (i > 0 && time.day < leaps->steps[i].day)
        i--;
    return tai_of_reading(time, -leaps->steps[i].tai_minus_utc_s);
}

struct utc utc_of_tai(const struct leap_seconds *leaps, struct tai time)
{
    const struct leap_step *steps = leaps->steps;
    size_t i = leaps->count - 1;
    while (i > 0 && time.whole_s - steps[i].tai_minus_utc_s < (int64_t)steps[i].day * UTC_DAY_S)
        i--;
    int64_t second = time.whole_s - steps[i].tai_minus_utc_s;
    int64_t day = day_of_second(second);
    /* Within a leap second the next step's day has not begun. */
    if (i + 1 < leaps->count && day == steps[i + 1].day)
        day--;
    return (struct utc){(int32_t)day, (double)(second - day * UTC_DAY_S) + time.fraction_s};
}
