#include "od/format/eop_note.h"

#include <erfam.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/number.h"
#include "core/text/text_reader.h"
#include "od/earth/eop_file.h"
#include "od/format/words.h"

/* The number is the version of the format. */
#define NOTE_STEM "GEOTDOA_EOP_"
#define NOTE_TAG NOTE_STEM "1"

void eop_note_write(FILE *stream, const struct earth *earth, struct utc_span span)
{
    if (earth_origin(earth) == EARTH_UNORIENTED) {
        fputs("COMMENT Made with a fixed pole, and UTC for UT1:\n"
              "COMMENT " NOTE_TAG " " EARTH_NO_EOP "\n",
              stream);
        return;
    }
    fputs("COMMENT Made with this UT1-UTC [s] and pole x, y [arcsec] at 0h UTC:\n", stream);
    for (struct utc time = {span.from.day, 0}; time.day <= span.to.day + 1; time.day++) {
        struct tai midnight = earth_tai(earth, time);
        struct earth_orientation at = earth_orientation_at(earth, midnight);
        fprintf(stream, "COMMENT " NOTE_TAG " %s %.9f %.8f %.8f\n", utc_format_day(time.day).text,
                at.ut1_minus_tai_s + tai_difference_s(midnight, tai_of_reading(time, 0)),
                at.pole_x_rad / ERFA_DAS2R, at.pole_y_rad / ERFA_DAS2R);
    }
}

static bool take_day(struct eop_rows *rows, const struct words *words, struct error *error)
{
    static const double most[3] = {1e4, 100, 100};
    struct utc time;
    double value[3];
    bool read = utc_parse(words->at[2], &time, NULL) &&
                (rows->count == 0 || time.day == rows->all[rows->count - 1].time.day + 1);
    for (size_t i = 0; read && i < 3; i++)
        read = number_parse(words->at[3 + i], &value[i]) && fabs(value[i]) < most[i];
    if (!read)
        return FAIL(error, NOTE_TAG " is not followed by the next date, UT1-UTC and the pole");
    if (!ARRAY_RESERVE(rows->all, rows->capacity, rows->count + 1, error))
        return false;
    rows->all[rows->count++] =
        (struct eop_row){{time.day, 0}, value[0], value[1] * ERFA_DAS2R, value[2] * ERFA_DAS2R, 0};
    return true;
}

/* The comments end at the message's second keyword. */
static bool read_head(struct text_reader *reader, const char *path, struct eop_rows *rows,
                      bool *unoriented, struct error *error)
{
    struct text_line line;
    enum read_result result;
    for (size_t others = 0; (result = text_reader_next(reader, &line, error)) == READ_OK;) {
        struct words words;
        words_split(line.text, &words);
        if (words.count > 0 && strcmp(words.at[0], "COMMENT") != 0 && ++others > 1)
            break;
        if (strncmp(words.at[1], NOTE_STEM, strlen(NOTE_STEM)) != 0)
            continue;
        if (strcmp(words.at[1], NOTE_TAG) != 0)
            return FAIL(error, "%s:%zu: %s is of a later version; this one reads " NOTE_TAG, path,
                        line.number, words.at[1]);
        *unoriented = strcmp(words.at[2], EARTH_NO_EOP) == 0;
        if (!*unoriented && !take_day(rows, &words, error))
            return FAIL_AT(error, "%s:%zu", path, line.number);
    }
    return result != READ_FAILED;
}

bool eop_note_read(const char *path, struct earth **earth, struct error *error)
{
    struct eop_rows rows = {0};
    bool unoriented = false;
    struct text_reader *reader = text_reader_open(path, error);
    bool ok = reader && read_head(reader, path, &rows, &unoriented, error);
    text_reader_close(&reader);
    *earth = NULL;
    if (ok && (unoriented || rows.count > 0)) {
        *earth = unoriented ? earth_create(EARTH_NO_EOP, error)
                            : earth_create_from_rows(path, rows.all, rows.count, error);
        ok = *earth != NULL;
    }
    free(rows.all);
    return ok;
}
