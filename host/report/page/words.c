#include "host/report/page/words.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/number.h"
#include "core/time/utc.h"

static struct words with_unit(double value, int decimals, const char *unit)
{
    char digits[NUMBER_TEXT_SIZE + 1] = "–";
    if (isfinite(value))
        *number_put_fixed(digits, value, decimals) = '\0';
    bool negative = digits[0] == '-';
    struct words words;
    snprintf(words.text, sizeof words.text, "%s%s%s", negative ? "−" : "", digits + negative,
             isfinite(value) ? unit : "");
    return words;
}

struct words words_number(double value, int decimals)
{
    return with_unit(value, decimals, "");
}

struct words words_count(double count, const char *noun)
{
    char digits[NUMBER_TEXT_SIZE];
    size_t length = (size_t)(number_put_integer(digits, (int64_t)count) - digits), at = 0;
    struct words words;
    for (size_t i = 0; i < length; i++) {
        if (i && (length - i) % 3 == 0)
            words.text[at++] = ',';
        words.text[at++] = digits[i];
    }
    snprintf(words.text + at, sizeof words.text - at, " %s%s", noun, count == 1 ? "" : "s");
    return words;
}

struct words words_duration(double seconds)
{
    if (seconds < 120)
        return with_unit(seconds, 0, " s");
    if (seconds < 7200)
        return with_unit(seconds / 60, 0, " min");
    return seconds < 2 * UTC_DAY_S ? with_unit(seconds / 3600, 0, " h")
                                   : with_unit(seconds / UTC_DAY_S, 0, " days");
}

struct words words_period(double seconds)
{
    static const struct {
        double seconds;
        struct words words;
    } units[] = {{1, {"second"}}, {60, {"minute"}}, {3600, {"hour"}}, {UTC_DAY_S, {"day"}}};
    for (size_t i = 0; i < ARRAY_LENGTH(units); i++)
        if (seconds == units[i].seconds)
            return units[i].words;
    return words_duration(seconds);
}

struct words words_length(double metres)
{
    return metres < 2000 ? with_unit(metres, metres < 10, " m")
                         : with_unit(metres / 1000, metres < 1e5, " km");
}

struct words words_longitude(double east_deg)
{
    double near_deg = remainder(east_deg, 360);
    return with_unit(fabs(near_deg), 4, near_deg < 0 ? "° W" : "° E");
}

struct words words_time(double time_s)
{
    struct utc_text text = utc_format(utc_add_s((struct utc){0, 0}, floor(time_s)), 0);
    struct words words;
    snprintf(words.text, sizeof words.text, "%.10s %.8s", text.text,
             text.text + strlen("2016-06-12T"));
    return words;
}

struct words words_days(double count, int first, int last)
{
    struct words words;
    char some[32] = "";
    if (count <= last - first)
        snprintf(some, sizeof some, "on %.0f days ", count);
    if (first == last)
        snprintf(words.text, sizeof words.text, "on %.10s", utc_format_day(first).text);
    else
        snprintf(words.text, sizeof words.text, "%sfrom %.10s to %.10s", some,
                 utc_format_day(first).text, utc_format_day(last).text);
    return words;
}
