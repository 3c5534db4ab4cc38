#include "core/table/heading.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"

#define PUNCTUATION " \t_-()[]{}#/"

enum quantity { DURATION, LENGTH, SPEED, ANGLE, RATE, FIELD };
enum { MOST_SPELLINGS = 5 };

/* Names end only in the first spelling of a unit that is `own`, the longest first. */
static const struct unit {
    enum quantity quantity;
    bool own;
    double size;
    const char *spellings[MOST_SPELLINGS];
} units[] = {
    {RATE, true, 1, {"rad_s", "rad/sec"}},
    {RATE, false, M_PI / 180, {"deg/s", "deg/sec", "°/s", "dps"}},
    {RATE, false, M_PI / 180 / 3600, {"deg/h", "deg/hr", "°/h"}},
    {SPEED, true, 1, {"m_s", "m/sec", "mps"}},
    {SPEED, false, 1e-3, {"mm/s"}},
    {SPEED, false, 1e-2, {"cm/s"}},
    {SPEED, false, 0.3048, {"ft/s", "ft/sec"}},
    {SPEED, false, 1e3, {"km/s", "km/sec"}},
    {DURATION, true, 1, {"ns", "nsec", "nanoseconds"}},
    {DURATION, false, 1e-3, {"ps"}},
    {DURATION, false, 1e3, {"us", "\u00b5s", "\u03bcs", "usec", "microseconds"}},
    {DURATION, false, 1e6, {"ms", "msec"}},
    {DURATION, true, 1e9, {"s", "sec", "seconds"}},
    {DURATION, false, 60e9, {"min", "minutes"}},
    {DURATION, false, 3600e9, {"h", "hr", "hours"}},
    {LENGTH, true, 1, {"m", "metres", "meters"}},
    {LENGTH, false, 1e3, {"km"}},
    {LENGTH, false, 0.3048, {"ft", "feet"}},
    {ANGLE, true, 1, {"deg", "degrees", "°"}},
    {ANGLE, false, 180 / M_PI, {"rad"}},
    {FIELD, true, 1, {"nt"}},
    {FIELD, false, 100, {"mgauss"}},
    {FIELD, false, 1e3, {"ut", "\u00b5t", "\u03bct"}},
    {FIELD, false, 1e5, {"gauss"}},
    {FIELD, false, 1e9, {"t"}},
};

/* What follows the first `length` bytes of `words` in the cell, or NULL if it starts otherwise. */
static const char *after(const char *cell, const char *words, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        cell += strspn(cell, PUNCTUATION);
        if (!strchr(PUNCTUATION, words[i]) && strncasecmp(cell++, words + i, 1) != 0)
            return NULL;
    }
    return cell + strspn(cell, PUNCTUATION);
}

bool heading_is(const char *cell, const char *words)
{
    const char *rest = after(cell, words, strlen(words));
    return rest && !*rest;
}

static const struct unit *unit_of_name(const char *name)
{
    size_t length = strlen(name);
    for (const struct unit *unit = units; unit < units + ARRAY_LENGTH(units); unit++) {
        size_t size = strlen(unit->spellings[0]);
        if (unit->own && length > size && name[length - size - 1] == '_' &&
            strcmp(name + length - size, unit->spellings[0]) == 0)
            return unit;
    }
    return NULL;
}

const char *heading_unit(const char *name)
{
    const struct unit *unit = unit_of_name(name);
    return unit ? unit->spellings[0] : NULL;
}

static bool spells(const char *cell, const struct unit *unit)
{
    for (size_t i = 0; i < MOST_SPELLINGS && unit->spellings[i]; i++)
        if (heading_is(cell, unit->spellings[i]))
            return true;
    return false;
}

double heading_unit_scale(const char *cell, const char *name)
{
    const struct unit *wanted = unit_of_name(name);
    /* Without its stroke, a speed would pass for milliseconds. */
    if (!wanted || (wanted->quantity == DURATION && (strchr(cell, '/') || strcasestr(cell, "m_s"))))
        return NAN;
    for (const struct unit *unit = units; unit < units + ARRAY_LENGTH(units); unit++)
        if (unit->quantity == wanted->quantity && spells(cell, unit))
            return unit->size / wanted->size;
    return NAN;
}

bool heading_is_any_unit(const char *cell)
{
    for (size_t i = 0; i < ARRAY_LENGTH(units); i++)
        if (spells(cell, &units[i]))
            return true;
    return false;
}

enum heading_match heading_match(const char *cell, const char *name, double *scale)
{
    *scale = 1;
    if (heading_is(cell, name))
        return HEADING_EXACT;
    if (strcmp(name, "time") == 0)
        return heading_is(cell, "time_utc") ? HEADING_CONVERTED : HEADING_OTHER;
    const char *unit = heading_unit(name);
    const char *rest = unit ? after(cell, name, strlen(name) - strlen(unit)) : NULL;
    if (!rest)
        return HEADING_OTHER;
    *scale = heading_unit_scale(rest, name);
    return !*rest ? HEADING_BARE : isnan(*scale) ? HEADING_OTHER : HEADING_CONVERTED;
}
