/* One line of a TLE, to and from its 69 columns. */
#include "od/formats/tle.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/number.h"
#include "core/text/text.h"
#include "core/text/words.h"

enum { FIRST_YEAR = 1957, LINE_SIZE = 160 };

static const char digits[] = "0123456789";

/* Of the first 68 columns. */
static int tle_checksum(const char *line)
{
    int sum = 0;
    for (size_t i = 0; i < TLE_COLUMNS - 1 && line[i]; i++)
        sum += isdigit((unsigned char)line[i]) ? line[i] - '0' : line[i] == '-';
    return sum % 10;
}

/* Undoes what web pages and word processors do to spaces and minus signs. */
static void copy_plain(const char *text, char line[LINE_SIZE])
{
    static const struct {
        const char *typeset;
        char plain;
    } marks[] = {{"\t", ' '}, {"\u00a0", ' '}, {"\u2212", '-'}, {"\u2013", '-'}};
    size_t length = 0;
    while (*text && length < LINE_SIZE - 1) {
        char plain = *text;
        size_t size = 1;
        for (size_t i = 0; i < ARRAY_LENGTH(marks); i++)
            if (strncmp(text, marks[i].typeset, strlen(marks[i].typeset)) == 0) {
                plain = marks[i].plain;
                size = strlen(marks[i].typeset);
            }
        if (length > 0 || plain != ' ')
            line[length++] = plain;
        text += size;
    }
    memset(line + length, 0, LINE_SIZE - length);
}

int tle_line_kind(const char *text)
{
    char line[LINE_SIZE];
    copy_plain(text + strspn(text, "\"'"), line);
    if ((line[0] != '1' && line[0] != '2') || line[1] != ' ')
        return 0;
    /* A name can begin so too, but holds no number of four digits. */
    for (const char *c = line + 2; *c; c++)
        if (strspn(c, digits) >= 4)
            return line[0] - '0';
    return 0;
}

static bool is_in_columns(const char *line, int kind)
{
    if (strlen(line) < TLE_COLUMNS - 1)
        return false;
    if (kind == 1)
        return line[23] == '.' && line[34] == '.' && line[52] == ' ' && line[61] == ' ' &&
               line[63] == ' ' && line[67] != ' ';
    return line[11] == '.' && line[20] == '.' && line[37] == '.' && line[46] == '.' &&
           line[54] == '.' && line[67] != ' ';
}

static bool spread_first(const struct words *words, char line[LINE_SIZE])
{
    size_t count = words->count;
    bool has_designator = count > 2 && !strchr(words->at[2], '.');
    size_t epoch = has_designator ? 3 : 2;
    if (count != epoch + 5 && count != epoch + 6)
        return false;
    bool has_class = isalpha((unsigned char)words->at[1][strlen(words->at[1]) - 1]);
    return snprintf(line, LINE_SIZE, "1 %*s%s %-8s %14s %10s %8s %8s %1s %5s", has_class ? 6 : 5,
                    words->at[1], has_class ? "" : " ", has_designator ? words->at[2] : "",
                    words->at[epoch], words->at[epoch + 1], words->at[epoch + 2],
                    words->at[epoch + 3], count == epoch + 6 ? words->at[epoch + 4] : "",
                    words->at[count - 1]) == TLE_COLUMNS;
}

/* A revolution number of five digits touches the mean motion. */
static bool spread_second(const struct words *words, char line[LINE_SIZE])
{
    size_t count = words->count;
    if (count != 8 && count != 9)
        return false;
    return snprintf(line, LINE_SIZE, "2 %5s %8s %8s %7s %8s %8s %*s%*s", words->at[1], words->at[2],
                    words->at[3], words->at[4], words->at[5], words->at[6], count == 9 ? 11 : 17,
                    words->at[7], count == 9 ? 6 : 0,
                    count == 9 ? words->at[8] : "") == TLE_COLUMNS;
}

static bool restore_columns(char line[LINE_SIZE], int kind)
{
    struct words words;
    words_split(line, &words);
    return (kind == 1 ? spread_first(&words, line) : spread_second(&words, line)) &&
           is_in_columns(line, kind);
}

struct field {
    char text[24];
};

/* Columns count from 1. */
static struct field field_at(const char *line, size_t first, size_t last)
{
    struct field field = {""};
    memcpy(field.text, line + first - 1, last - first + 1);
    return field;
}

/* Blanks within a number stand for zeros. */
static struct field zero_filled(struct field field)
{
    for (char *blank = field.text; (blank = strchr(blank, ' '));)
        *blank = '0';
    return field;
}

static bool read_number(struct field field, const char *name, double *value, struct error *error)
{
    const char *text = text_trim(field.text);
    return number_parse(text, value) ||
           FAIL(error, "the %s is \"%s\", which is not a number", name, text);
}

static int full_year(const char *two_digits)
{
    int year = 1900 + 10 * (two_digits[0] - '0') + two_digits[1] - '0';
    return year < FIRST_YEAR ? year + 100 : year;
}

static bool read_epoch(const char *line, struct utc *epoch, struct error *error)
{
    struct field text = zero_filled(field_at(line, 19, 32));
    int32_t new_year = 0;
    double day = 0, fraction = 0;
    bool is_date = strspn(text.text, digits) == 5 && strspn(text.text + 6, digits) == 8 &&
                   utc_day_of_date(full_year(text.text), 1, 1, &new_year) &&
                   number_parse(field_at(text.text, 3, 5).text, &day) &&
                   number_parse(text.text + 5, &fraction) && day <= 366;
    *epoch = (struct utc){new_year + (int32_t)day - 1, fraction * UTC_DAY_S};
    return is_date || FAIL(error, "the epoch is \"%s\", which is not a year and a day of it",
                           field_at(line, 19, 32).text);
}

static bool parse_first(const char *line, struct element_set *set, struct error *error)
{
    if (!element_set_check_type(field_at(line, 63, 63).text, error))
        return false;
    struct field launch = field_at(line, 10, 17);
    set->identity.designator[0] = '\0';
    if (strspn(launch.text, digits) == 5)
        snprintf(set->identity.designator, sizeof set->identity.designator, "%d-%.6s",
                 full_year(launch.text), text_trim(launch.text + 2));
    struct field bstar;
    snprintf(bstar.text, sizeof bstar.text, "%c.%.5se%c%c", line[53],
             zero_filled(field_at(line, 55, 59)).text, line[59] == ' ' ? '+' : line[59],
             zero_filled(field_at(line, 61, 61)).text[0]);
    return read_epoch(line, &set->elements.epoch, error) &&
           read_number(bstar, "drag term", &set->elements.bstar_per_radius, error);
}

static bool parse_second(const char *line, struct sgp4_elements *elements, struct error *error)
{
    struct field eccentricity = zero_filled(field_at(line, 26, 33));
    eccentricity.text[0] = '.';
    return read_number(field_at(line, 9, 16), "inclination", &elements->inclination_deg, error) &&
           read_number(field_at(line, 18, 25), "node", &elements->node_deg, error) &&
           read_number(eccentricity, "eccentricity", &elements->eccentricity, error) &&
           read_number(field_at(line, 35, 42), "perigee", &elements->perigee_deg, error) &&
           read_number(field_at(line, 44, 51), "anomaly", &elements->mean_anomaly_deg, error) &&
           read_number(field_at(line, 53, 63), "mean motion", &elements->mean_motion_rev_day,
                       error);
}

bool tle_parse_line(const char *text, int kind, struct element_set *set, struct error *error)
{
    char line[LINE_SIZE];
    copy_plain(text, line);
    if (!is_in_columns(line, kind) && !restore_columns(line, kind))
        return FAIL(error, "this is not a whole line %d of a TLE: \"%.80s\"", kind, text);
    char given = line[TLE_COLUMNS - 1];
    if (given != '\0' && given != ' ' && given - '0' != tle_checksum(line))
        return FAIL(error, "the checksum is %c, but the line's digits give %d", given,
                    tle_checksum(line));
    struct field field = field_at(line, 3, 7);
    int number;
    if (!identity_parse_number(text_trim(field.text), &number))
        return FAIL(error, "\"%s\" is not a catalogue number", field.text);
    if (kind == 2 && number != set->identity.number)
        return FAIL(error, "line 2 is of satellite %d, but line 1 of %d", number,
                    set->identity.number);
    set->identity.number = number;
    return kind == 1 ? parse_first(line, set, error) : parse_second(line, &set->elements, error);
}

/* 2006-032A or 06032A as the latter, and anything else as blank. */
static struct field short_designator(const char *text)
{
    struct field field = {""};
    if (strspn(text, digits) == 4 && text[4] == '-')
        snprintf(field.text, sizeof field.text, "%.2s%.8s", text + 2, text + 5);
    else
        snprintf(field.text, sizeof field.text, "%.10s", text);
    size_t length = strlen(field.text);
    bool fits = strspn(field.text, digits) == 5 && length <= 8 &&
                strspn(field.text + 5, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == length - 5;
    return fits ? field : (struct field){""};
}

/* Five digits after an unwritten point, and a power of ten. */
static struct field exponential(double value)
{
    struct field scientific, field = {" 00000-0"};
    snprintf(scientific.text, sizeof scientific.text, "%.4e", fabs(value));
    int power = (int)strtol(scientific.text + strlen("1.2345e"), NULL, 10) + 1;
    if (value != 0 && power >= -9)
        snprintf(field.text, sizeof field.text, "%c%c%.4s%+d", value < 0 ? '-' : ' ',
                 scientific.text[0], scientific.text + 2, power);
    return field;
}

bool tle_format(const struct element_set *set, struct tle_text *text, struct error *error)
{
    const struct sgp4_elements *elements = &set->elements;
    int64_t ticks = llround(elements->epoch.second / UTC_DAY_S * 1e8);
    int32_t day = elements->epoch.day + (int32_t)(ticks / 100000000), new_year = 0;
    int year, month, day_of_month;
    utc_date_of_day(day, &year, &month, &day_of_month);
    if (year < FIRST_YEAR || year >= FIRST_YEAR + 100 || !utc_day_of_date(year, 1, 1, &new_year))
        return FAIL(error, "a TLE cannot hold the year %d", year);
    char number[6], lines[2][LINE_SIZE];
    if (set->identity.number == 0 || !identity_format_number(set->identity.number, number))
        identity_format_number(IDENTITY_UNKNOWN_NUMBER, number);
    snprintf(lines[0], LINE_SIZE, "1 %sU %-8s %02d%03d.%08d  .00000000  00000-0 %s 0    1", number,
             short_designator(set->identity.designator).text, year % 100, day - new_year + 1,
             (int)(ticks % 100000000), exponential(elements->bstar_per_radius).text);
    snprintf(lines[1], LINE_SIZE, "2 %s %8.4f %8.4f %07ld %8.4f %8.4f %11.8f    0", number,
             elements->inclination_deg, elements->node_deg, lround(elements->eccentricity * 1e7),
             elements->perigee_deg, elements->mean_anomaly_deg, elements->mean_motion_rev_day);
    for (int i = 0; i < 2; i++) {
        if (strlen(lines[i]) != TLE_COLUMNS - 1)
            return FAIL(error, "the elements do not fit the columns of a TLE: %s", lines[i]);
        snprintf(text->lines[i], sizeof text->lines[i], "%.68s%c", lines[i],
                 digits[tle_checksum(lines[i])]);
    }
    return true;
}
