#include "core/text/number.h"

#include <assert.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LAST_EXACT_POWER = 22, MOST_DIGITS = 19 };

static const double powers_of_ten[LAST_EXACT_POWER + 1] = {
    1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

/* |value| 10^decimals, rounded as printf does. False if that is too large to be found exactly. */
static bool round_scaled(double value, int decimals, uint64_t *rounded)
{
    assert(decimals >= 0 && decimals <= LAST_EXACT_POWER);
    double scaled = fabs(value) * powers_of_ten[decimals];
    if (!(scaled < 0x1p52))
        return false;
    int64_t whole = (int64_t)scaled;
    double rest = scaled - (double)whole;
    bool up = rest > 0.5;
    if (rest == 0.5) {
        /* Only here can the product's own rounding have changed the side. */
        double lost = fma(fabs(value), powers_of_ten[decimals], -scaled);
        up = lost > 0 || (lost == 0 && whole % 2 == 1);
    }
    *rounded = (uint64_t)whole + up;
    return true;
}

static char *put_digits(char *out, bool negative, uint64_t digits, int decimals)
{
    char text[NUMBER_TEXT_SIZE];
    char *end = text + sizeof text;
    char *at = end;
    for (int i = 0; i < decimals; i++, digits /= 10)
        *--at = (char)('0' + digits % 10);
    if (decimals)
        *--at = '.';
    do {
        *--at = (char)('0' + digits % 10);
        digits /= 10;
    } while (digits);
    if (negative)
        *--at = '-';
    return mempcpy(out, at, (size_t)(end - at));
}

/* The C library's conversions follow the locale, which a program that links us may have set. */
static locale_t enter_c_locale(void)
{
    return uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));
}

static void leave_c_locale(locale_t before)
{
    locale_t used = uselocale(before);
    if (used != before)
        freelocale(used);
}

char *number_put_fixed(char *out, double value, int decimals)
{
    uint64_t digits;
    if (round_scaled(value, decimals, &digits))
        return put_digits(out, value < 0 && digits, digits, decimals);
    if (!isfinite(value))
        return out;
    char text[NUMBER_TEXT_SIZE];
    locale_t before = enter_c_locale();
    int length = snprintf(text, sizeof text, "%.*f", decimals, value);
    leave_c_locale(before);
    return length < NUMBER_TEXT_SIZE ? mempcpy(out, text, (size_t)length)
                                     : number_put_exact(out, value);
}

char *number_put_exact(char *out, double value)
{
    if (!isfinite(value))
        return out;
    char text[NUMBER_TEXT_SIZE];
    locale_t before = enter_c_locale();
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(text, sizeof text, "%.*g", digits, value == 0 ? 0 : value);
        if (strtod(text, NULL) == value)
            break;
    }
    leave_c_locale(before);
    return mempcpy(out, text, strlen(text));
}

char *number_put_integer(char *out, int64_t value)
{
    return put_digits(out, value < 0, value < 0 ? 0 - (uint64_t)value : (uint64_t)value, 0);
}

double number_as_printed(double value, int decimals)
{
    uint64_t digits;
    if (round_scaled(value, decimals, &digits))
        return digits ? copysign((double)digits / powers_of_ten[decimals], value) : 0;
    char text[NUMBER_TEXT_SIZE + 1];
    *number_put_fixed(text, value, decimals) = '\0';
    number_parse(text, &value);
    return value;
}

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

/* Past MOST_DIGITS digits the sum wraps, and the caller does not use it. */
static size_t take_digits(const char **at, uint64_t *sum)
{
    const char *start = *at;
    for (; is_digit(**at); ++*at)
        *sum = *sum * 10 + (uint64_t)(**at - '0');
    return (size_t)(*at - start);
}

static bool take_sign(const char **at)
{
    bool negative = **at == '-';
    if (negative || **at == '+')
        ++*at;
    return negative;
}

bool number_parse(const char *text, double *value)
{
    bool negative = take_sign(&text);
    const char *at = text;
    uint64_t digits = 0;
    size_t count = take_digits(&at, &digits);
    size_t decimals = 0;
    if (*at == '.') {
        at++;
        decimals = take_digits(&at, &digits);
    }
    count += decimals;
    bool has_exponent = *at == 'e' || *at == 'E';
    if (has_exponent) {
        at++;
        take_sign(&at);
        uint64_t exponent = 0;
        if (!take_digits(&at, &exponent))
            return false;
    }
    if (!count || *at)
        return false;

    double size;
    if (!has_exponent && count <= MOST_DIGITS && digits <= UINT64_C(1) << 53) {
        /* Both are exact, so one division rounds correctly (Clinger, 1990). */
        size = (double)(int64_t)digits / powers_of_ten[decimals];
    } else {
        locale_t before = enter_c_locale();
        size = strtod(text, NULL);
        leave_c_locale(before);
        if (!isfinite(size))
            return false;
    }
    *value = negative ? -size : size;
    return true;
}
