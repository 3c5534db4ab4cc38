/* ISO 8601, and the near misses that spreadsheets and other tools write. Dates that do not begin
 * with the year are refused: 03/04/2016 names two days. */
#include "core/time/utc.h"

#include <string.h>
#include <strings.h>

enum { MINUTES_A_DAY = 24 * 60 };

static size_t count_digits(const char *text)
{
    size_t count = 0;
    while (text[count] >= '0' && text[count] <= '9')
        count++;
    return count;
}

static bool take_digits(const char **at, size_t count, int *value)
{
    if (count_digits(*at) < count)
        return false;
    *value = 0;
    for (size_t i = 0; i < count; i++)
        *value = *value * 10 + (*(*at)++ - '0');
    return true;
}

static bool take_one_or_two_digits(const char **at, int *value)
{
    return take_digits(at, count_digits(*at) == 1 ? 1 : 2, value);
}

static bool take_any(const char **at, const char *characters)
{
    if (!**at || !strchr(characters, **at))
        return false;
    ++*at;
    return true;
}

static void skip_blanks(const char **at)
{
    while (**at == ' ' || **at == '\t')
        ++*at;
}

static bool take_day_of_year(const char **at, int year, int32_t *day)
{
    int ordinal;
    int32_t last;
    if (!take_digits(at, 3, &ordinal) || !utc_day_of_date(year, 1, 1, day) ||
        !utc_day_of_date(year, 12, 31, &last))
        return false;
    *day += ordinal - 1;
    return ordinal >= 1 && *day <= last;
}

/* Week 1 is the one with 4 January; a week belongs to the year of its Thursday. */
static bool take_week_date(const char **at, int year, int32_t *day)
{
    int week;
    int weekday;
    int32_t fourth;
    int32_t last;
    if (!take_digits(at, 2, &week) || !utc_day_of_date(year, 1, 4, &fourth) ||
        !utc_day_of_date(year, 12, 31, &last))
        return false;
    take_any(at, "-");
    if (!take_digits(at, 1, &weekday))
        return false;
    int32_t monday = fourth - (fourth % 7 + 10) % 7 + 7 * (week - 1);
    *day = monday + weekday - 1;
    return week >= 1 && weekday >= 1 && weekday <= 7 && monday + 3 <= last;
}

static bool take_date(const char **at, int32_t *day)
{
    int year;
    int month;
    int day_of_month;
    if (!take_digits(at, 4, &year))
        return false;
    char mark = **at;
    bool marked = take_any(at, "-/.");
    if (take_any(at, "Ww"))
        return take_week_date(at, year, day);
    if (count_digits(*at) == 3)
        return mark != '.' && take_day_of_year(at, year, day); /* 2016.164 is a decimal year */
    bool read = marked ? take_one_or_two_digits(at, &month) && **at == mark &&
                             take_any(at, "-/.") && take_one_or_two_digits(at, &day_of_month)
                       : take_digits(at, 2, &month) && take_digits(at, 2, &day_of_month);
    return read && utc_day_of_date(year, month, day_of_month, day);
}

static double take_fraction(const char **at)
{
    if ((**at != '.' && **at != ',') || count_digits(*at + 1) == 0)
        return 0;
    double digits = 0;
    double scale = 1;
    for (++*at; **at >= '0' && **at <= '9'; ++*at) {
        if (scale < 1e15) {
            digits = digits * 10 + (**at - '0');
            scale *= 10;
        }
    }
    return digits / scale;
}

static bool take_clock(const char **at, int *minute_of_day, int *second, double *fraction)
{
    int fields[3] = {0};
    size_t count = 1;
    bool compact = count_digits(*at) > 2;
    if (!take_one_or_two_digits(at, &fields[0]) || (compact && count_digits(*at) % 2))
        return false;
    for (; count < 3 && (compact ? count_digits(*at) > 0 : take_any(at, ":")); count++)
        if (!take_digits(at, 2, &fields[count]))
            return false;
    *minute_of_day = fields[0] * 60 + fields[1];
    *second = fields[2];
    *fraction = count == 3 ? take_fraction(at) : 0;
    if (fields[0] == 24)
        return fields[1] == 0 && *second == 0 && *fraction == 0;
    return fields[0] < 24 && fields[1] < 60 && *second <= 60;
}

static bool take_zone(const char **at, int *minutes_east)
{
    skip_blanks(at);
    if (!take_any(at, "Zz") && **at &&
        (strncasecmp(*at, "UTC", 3) == 0 || strncasecmp(*at, "GMT", 3) == 0))
        *at += 3;
    int sign = **at == '-' ? -1 : 1;
    int hours = 0;
    int minutes = 0;
    if (take_any(at, "+-")) {
        if (!take_one_or_two_digits(at, &hours))
            return false;
        if ((take_any(at, ":") || count_digits(*at)) && !take_digits(at, 2, &minutes))
            return false;
    }
    *minutes_east = sign * (hours * 60 + minutes);
    return hours < 24 && minutes < 60;
}

bool utc_parse(const char *text, struct utc *time, bool *date_only)
{
    int32_t day;
    skip_blanks(&text);
    if (!take_date(&text, &day))
        return false;
    const char *date_end = text;
    skip_blanks(&text);
    bool has_clock = take_any(&text, "Tt_") || (text != date_end && count_digits(text));
    int minute = 0;
    int second = 0;
    int minutes_east = 0;
    double fraction = 0;
    if (!has_clock)
        take_any(&text, "Zz");
    else if (!take_clock(&text, &minute, &second, &fraction) || !take_zone(&text, &minutes_east))
        return false;
    skip_blanks(&text);

    minute += MINUTES_A_DAY - minutes_east;
    day += minute / MINUTES_A_DAY - 1;
    minute %= MINUTES_A_DAY;
    if (*text || (second == 60 && minute != MINUTES_A_DAY - 1))
        return false;
    double whole = minute * 60 + second;
    *time = (struct utc){day, whole + fraction};
    if (time->second == whole + 1) /* a run of nines, rounded up */
        *time = whole + 1 >= UTC_DAY_S ? (struct utc){day + 1, 0} : *time;
    if (date_only)
        *date_only = !has_clock;
    return true;
}
