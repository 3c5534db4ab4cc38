#include "od/formats/catalogue.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/number.h"
#include "core/text/text.h"
#include "core/text/text_reader.h"
#include "core/text/words.h"
#include "od/formats/element_set.h"

enum { STATE_WORDS = 5 };

bool catalogue_parse_heading(const char *text, struct utc *epoch)
{
    struct words words;
    words_split(text, &words);
    if (words.count < 3 || strcmp(words.at[0], "0") != 0)
        return false;
    char time[UTC_TEXT_SIZE];
    snprintf(time, sizeof time, "%.11sT%.24s", words.at[1], words.at[2]);
    if (strlen(words.at[1]) != strlen("2015.02.21") || time[4] != '.' || time[7] != '.')
        return false;
    time[4] = time[7] = '-';
    return utc_parse(time, epoch, NULL);
}

bool catalogue_is_state_line(const char *text)
{
    struct words words;
    words_split(text, &words);
    return words.count <= STATE_WORDS;
}

struct catalogue_reading {
    const char *satellite;
    struct catalogue_state entry, *states;
    size_t count, capacity;
    int next_line; /* of the entry: 0, 1 or 2 */
};

static bool take_vector(struct catalogue_reading *reading, const char *text, struct error *error)
{
    struct words words;
    words_split(text, &words);
    int line = reading->next_line, number;
    if (words.count != STATE_WORDS || strcmp(words.at[0], line == 1 ? "1" : "2") != 0 ||
        !identity_parse_number(words.at[1], &number))
        return FAIL(error, "%d, the satellite's number and its %s are expected, not \"%.80s\"",
                    line, line == 1 ? "position" : "velocity", text);
    if (line == 2 && number != reading->entry.number)
        return FAIL(error, "line 2 is of satellite %d, but line 1 of %d", number,
                    reading->entry.number);
    reading->entry.number = number;
    for (int k = 0; k < 3; k++)
        if (!number_parse(words.at[2 + k], &reading->entry.state[3 * (line - 1) + k]))
            return FAIL(error, "\"%s\" is not a number", words.at[2 + k]);
    return true;
}

static bool keep_entry(struct catalogue_reading *reading, struct error *error)
{
    const struct catalogue_state *entry = &reading->entry;
    int wanted;
    if (reading->satellite &&
        !(identity_parse_number(reading->satellite, &wanted) && wanted == entry->number))
        return true;
    if (reading->count > 0 && entry->number != reading->states[0].number)
        return FAIL_USAGE(error, "satellite %d follows %d; give one's number with --satellite",
                          entry->number, reading->states[0].number);
    if (!ARRAY_RESERVE(reading->states, reading->capacity, reading->count + 1, error))
        return false;
    size_t place = reading->count;
    while (place > 0 && utc_compare(reading->states[place - 1].epoch, entry->epoch) > 0)
        place--;
    if (place > 0 && utc_compare(reading->states[place - 1].epoch, entry->epoch) == 0)
        place--;
    else
        memmove(reading->states + place + 1, reading->states + place,
                (reading->count++ - place) * sizeof *entry);
    reading->states[place] = *entry;
    return true;
}

static bool take_line(void *context, struct text_line *line, struct error *error)
{
    struct catalogue_reading *reading = context;
    const char *text = text_trim(line->text);
    if (*text == '\0' || *text == '#')
        return true;
    bool ok = reading->next_line == 0
                  ? catalogue_parse_heading(text, &reading->entry.epoch) ||
                        FAIL(error, "a heading such as \"0 2015.02.21 12:00:00\" is expected")
                  : take_vector(reading, text, error);
    reading->next_line = (reading->next_line + 1) % 3;
    return ok && (reading->next_line != 0 || keep_entry(reading, error));
}

static bool judge(const struct catalogue_reading *reading, const char *path, struct error *error)
{
    if (reading->next_line != 0)
        return FAIL(error, "%s: it ends before line %d of the orbit of %s", path,
                    reading->next_line, utc_format_day(reading->entry.epoch.day).text);
    return reading->count > 0 || FAIL(error, "%s: it has no orbit of satellite \"%s\"", path,
                                      reading->satellite ? reading->satellite : "");
}

bool catalogue_read_states(const char *path, const char *satellite, struct catalogue_state **states,
                           size_t *count, struct error *error)
{
    struct catalogue_reading reading = {.satellite = satellite};
    bool ok = text_reader_each(path, take_line, &reading, error) && judge(&reading, path, error);
    if (!ok)
        free(reading.states);
    *states = ok ? reading.states : NULL;
    *count = ok ? reading.count : 0;
    return ok;
}

void catalogue_write_heading(FILE *stream, struct utc epoch,
                             const struct catalogue_baseline baselines[], size_t count, int minutes)
{
    struct utc_text time = utc_format(epoch, 0);
    fprintf(stream, "0 %.4s.%.2s.%.2s %.8s %zu", time.text, time.text + 5, time.text + 8,
            time.text + 11, count);
    for (size_t i = 0; i < count; i++)
        fprintf(stream, " %dx%d", baselines[i].station_id, baselines[i].reference_id);
    fprintf(stream, " %d\n", minutes);
}

void catalogue_write_state(FILE *stream, int number, const double state[6])
{
    for (size_t line = 0; line < 2; line++) {
        const double *vector = state + 3 * line;
        fprintf(stream, "%zu %05d %.8f %.8f %.8f\n", line + 1, number, vector[0], vector[1],
                vector[2]);
    }
}
