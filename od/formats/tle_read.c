/* A file of TLEs, with or without name lines. */
#include "od/formats/tle.h"

#include <stdio.h>
#include <string.h>

#include "core/text/text.h"
#include "core/text/text_reader.h"
#include "od/formats/catalogue.h"
#include "od/formats/orbit_file.h"

struct tle_reading {
    const char *path;
    struct element_sets *list;
    struct element_set set;
    size_t first_line; /* of the set that waits for its line 2; 0 if none does */
    bool spoilt;       /* that line 1 was damaged */
    size_t damaged;
    struct error first_damage;
};

static void count_damage(struct tle_reading *reading, size_t line, const char *why)
{
    if (reading->damaged++ == 0)
        error_set(&reading->first_damage, ERROR_FAILED, "%s:%zu: %s", reading->path, line, why);
}

static void start_afresh(struct tle_reading *reading)
{
    reading->set = (struct element_set){0};
    reading->first_line = 0;
    reading->spoilt = false;
}

static void abandon_set(struct tle_reading *reading)
{
    if (reading->first_line == 0)
        return;
    if (!reading->spoilt)
        count_damage(reading, reading->first_line, "no line 2 follows this line 1 of a TLE");
    start_afresh(reading);
}

/* As a spreadsheet saves a line, or as it stands in a program's list. */
static char *without_quotes(char *text)
{
    char *close = *text == '"' || *text == '\'' ? strrchr(text + 1, *text) : NULL;
    if (!close || close[1 + strspn(close + 1, ",;")] != '\0')
        return text;
    *close = '\0';
    return text_trim(text + 1);
}

static void take_name(struct tle_reading *reading, char *text)
{
    struct utc epoch;
    if (catalogue_parse_heading(text, &epoch))
        return;
    if (strncmp(text, "0 ", 2) == 0)
        text = text_trim(text + 2);
    snprintf(reading->set.identity.name, sizeof reading->set.identity.name, "%s", text);
}

static bool take_line(void *context, struct text_line *line, struct error *error)
{
    struct tle_reading *reading = context;
    char *text = without_quotes(text_trim(line->text));
    if (*text == '\0' || *text == '#')
        return true;
    int kind = tle_line_kind(text);
    struct error why = {0};
    if (kind != 2)
        abandon_set(reading);
    if (kind == 0) {
        take_name(reading, text);
        return orbit_file_check_stray(text, ORBIT_TLE, error);
    }
    if (kind == 1) {
        reading->first_line = line->number;
        reading->spoilt = !tle_parse_line(text, 1, &reading->set, &why);
        if (reading->spoilt)
            count_damage(reading, line->number, why.text);
        return true;
    }
    if (reading->first_line == 0)
        count_damage(reading, line->number, "no line 1 comes before this line 2 of a TLE");
    else if (!reading->spoilt && !(tle_parse_line(text, 2, &reading->set, &why) &&
                                   element_sets_add(reading->list, &reading->set, &why)))
        count_damage(reading, line->number, why.text);
    start_afresh(reading);
    if (why.of_system)
        *error = why;
    return !why.of_system;
}

bool tle_read(const char *path, struct element_sets *list, const struct notes *notes,
              struct error *error)
{
    struct tle_reading reading = {.path = path, .list = list};
    if (!text_reader_each(path, take_line, &reading, error))
        return false;
    abandon_set(&reading);
    if (list->count == 0)
        return reading.damaged ? FAIL(error, "%s", reading.first_damage.text)
                               : FAIL(error, "%s holds no TLE", path);
    if (reading.damaged)
        note(notes, NOTE_WARNING, "%s; damaged TLEs left out: %zu", reading.first_damage.text,
             reading.damaged);
    return true;
}
