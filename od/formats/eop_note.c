#include "od/formats/eop_note.h"

#include <erfam.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/number.h"
#include "core/text/text_reader.h"
#include "core/text/words.h"
#include "od/earth/eop_file.h"
#include "od/formats/orbit_file.h"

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
    bool read = utc_parse(words->at[2], &time, NULL);
    for (size_t i = 0; read && i < 3; i++)
        read = number_parse(words->at[3 + i], &value[i]) && fabs(value[i]) < most[i];
    if (!read)
        return FAIL(error, NOTE_TAG " is not followed by a date, UT1-UTC and the pole");
    if (!ARRAY_RESERVE(rows->all, rows->capacity, rows->count + 1, error))
        return false;
    rows->all[rows->count++] =
        (struct eop_row){{time.day, 0}, value[0], value[1] * ERFA_DAS2R, value[2] * ERFA_DAS2R, 0};
    return true;
}

struct note_reading {
    struct eop_rows rows;
    size_t messages, with_rows, unoriented;
    bool noted; /* the message in hand */
};

static bool take_line(void *context, struct text_line *line, struct error *error)
{
    struct note_reading *reading = context;
    if (strncmp(line->text, "CCSDS_", strlen("CCSDS_")) == 0) {
        reading->messages++;
        reading->noted = false;
    }
    if (!strstr(line->text, NOTE_STEM))
        return true;
    struct words words;
    words_split(line->text, &words);
    if (strncmp(words.at[1], NOTE_STEM, strlen(NOTE_STEM)) != 0)
        return true;
    if (strcmp(words.at[1], NOTE_TAG) != 0)
        return FAIL(error, "%s is of a later version; this one reads " NOTE_TAG, words.at[1]);
    bool unoriented = strcmp(words.at[2], EARTH_NO_EOP) == 0;
    *(unoriented ? &reading->unoriented : &reading->with_rows) += !reading->noted;
    reading->noted = true;
    return unoriented || take_day(&reading->rows, &words, error);
}

bool eop_note_read(const char *path, struct earth **earth, struct error *error)
{
    struct note_reading reading = {0};
    struct orbit_file file;
    bool ok = orbit_file_identify(path, &file, error) &&
              (file.form != ORBIT_LINES || text_reader_each(path, take_line, &reading, error));
    *earth = NULL;
    if (ok && reading.unoriented + reading.with_rows > 0) {
        if (reading.unoriented < reading.messages && reading.with_rows < reading.messages)
            error_set(error, ERROR_FAILED,
                      "%s joins messages that were made with and without Earth orientation; read "
                      "them one at a time",
                      path);
        else if (reading.unoriented)
            *earth = earth_create(EARTH_NO_EOP, error);
        else
            *earth = earth_create_from_rows(path, reading.rows.all, reading.rows.count, error);
        ok = *earth != NULL;
    }
    free(reading.rows.all);
    return ok;
}
