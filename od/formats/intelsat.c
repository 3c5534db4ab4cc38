#include "od/formats/intelsat.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "core/text/number.h"
#include "core/text/text.h"
#include "core/text/text_reader.h"
#include "core/text/words.h"

#define TITLE "ECF Ephemeris for "

enum { ROW_WORDS = 5 };

enum due { TITLE_DUE, COLUMNS_DUE, UNITS_DUE, FIRST_ROW_DUE, ROW_DUE };

struct intelsat_reading {
    struct state_file *file;
    struct satellite_choice choice;
    bool wanted;
    enum due due;
    size_t row_length; /* of the row before */
};

bool intelsat_is_opening(const char *text)
{
    return strncasecmp(text, TITLE, strlen(TITLE)) == 0;
}

/* ECF Ephemeris for Intelsat IS-21 / 302.00 deg E / 58.00 deg W */
static void take_title(struct intelsat_reading *reading, char *text)
{
    char *name = text + strlen(TITLE);
    name[strcspn(name, "/")] = '\0';
    if (strncasecmp(name, "Intelsat ", strlen("Intelsat ")) == 0)
        name += strlen("Intelsat ");
    struct identity identity = {0};
    snprintf(identity.name, sizeof identity.name, "%s", text_trim(name));
    reading->wanted = satellite_choice_offer(&reading->choice, &identity);
    reading->due = COLUMNS_DUE;
}

static bool take_heading(struct intelsat_reading *reading, const char *text, struct error *error)
{
    const char *expected = reading->due++ == COLUMNS_DUE ? "UTC ECF Pos.X ECF Pos.Y ECF Pos.Z"
                                                         : "meters meters meters";
    struct words given, due;
    words_split(text, &given);
    words_split(expected, &due);
    for (size_t i = 0; i <= due.count; i++)
        if (strcasecmp(given.at[i], due.at[i]) != 0)
            return FAIL(error, "the heading \"%.80s\" is not supported; only \"%s\" is", text,
                        expected);
    return true;
}

static bool take_row(struct intelsat_reading *reading, const char *text, bool ended,
                     struct error *error)
{
    struct words words;
    words_split(text, &words);
    char stamp[2 * WORD_SIZE];
    snprintf(stamp, sizeof stamp, "%.60s %.60s", words.at[0], words.at[1]);
    struct utc time;
    struct timed_state row = {.state = {[3] = NAN, NAN, NAN}};
    bool sound = words.count == ROW_WORDS && utc_parse(stamp, &time, NULL);
    for (int k = 0; sound && k < 3; k++)
        sound = number_parse(words.at[2 + k], &row.state[k]) && fabs(row.state[k]) < 1e10;
    if (!sound)
        return FAIL(error, "\"%.80s\" is not a date, a time and a position", text);
    /* Its columns are of fixed width. */
    if (!ended && strlen(text) < reading->row_length)
        return FAIL(error, "the file is cut short within this row");
    reading->row_length = strlen(text);
    row.time = earth_tai(reading->file->earth, time);
    if (reading->due == FIRST_ROW_DUE)
        state_file_join(reading->file, row.time);
    reading->due = ROW_DUE;
    return state_table_add(&reading->file->table, &row, AXES_ITRF, error);
}

static bool take_line(void *context, struct text_line *line, struct error *error)
{
    struct intelsat_reading *reading = context;
    char *text = text_trim(line->text);
    if (intelsat_is_opening(text))
        take_title(reading, text);
    else if (*text && *text != '#' && reading->wanted)
        return reading->due < FIRST_ROW_DUE ? take_heading(reading, text, error)
                                            : take_row(reading, text, line->ended, error);
    return true;
}

bool intelsat_read(struct state_file *file, struct error *error)
{
    struct intelsat_reading reading = {.file = file, .choice.wanted = file->satellite};
    if (!text_reader_each(file->path, take_line, &reading, error))
        return false;
    if (reading.due != TITLE_DUE && !satellite_choice_judge(&reading.choice, error))
        return FAIL_AT(error, "%s", file->path);
    file->identity = reading.choice.answering.named[0];
    return file->table.state_count > 0 || FAIL(error, "%s holds no positions", file->path);
}
