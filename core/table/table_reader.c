#include "core/table/table_reader.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/table/table_parts.h"
#include "core/text/text.h"

enum { MOST_ROW_BYTES = 1 << 20, NEAR_BYTES = 1 << 12 };

void table_blame(const struct table_reader *reader, struct error *error, const char *format, ...)
{
    char cause[sizeof error->text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (reader->sought)
        error_set(error, ERROR_FAILED, "%s: %s", reader->path, cause);
    else
        error_set(error, ERROR_FAILED, "%s, line %zu: %s", reader->path, reader->line_number,
                  cause);
}

struct table_reader *table_reader_open(const char *path, const char *const names[], size_t count,
                                       size_t required, struct error *error)
{
    struct table_reader *reader = array_create(1, sizeof *reader, error);
    if (!reader)
        return NULL;
    *reader =
        (struct table_reader){.path = text_copy(path, error),
                              .lines = text_reader_open(path, error),
                              .names = names,
                              .name_count = count,
                              .required = required,
                              .columns = array_create(count, sizeof(struct table_column), error)};
    if (!reader->path || !reader->lines || !reader->columns || !table_find_header(reader, error))
        table_reader_close(&reader);
    return reader;
}

void table_reader_close(struct table_reader **reader)
{
    if (!*reader)
        return;
    text_reader_close(&(*reader)->lines);
    free((*reader)->row.cells);
    free((*reader)->copy);
    free((*reader)->columns);
    free((*reader)->header.text);
    free((*reader)->header.row.cells);
    free((*reader)->trial.text);
    free((*reader)->trial.row.cells);
    for (size_t i = 0; i < (*reader)->guard_count; i++)
        free((*reader)->guards[i].first);
    free((*reader)->guards);
    json_decref((*reader)->numbers);
    free((*reader)->path);
    free(*reader);
    *reader = NULL;
}

static bool copy_line(struct table_reader *reader, size_t at, const struct text_line *line,
                      struct error *error)
{
    if (!ARRAY_RESERVE(reader->copy, reader->copy_capacity, at + line->length + 1, error))
        return false;
    memcpy(reader->copy + at, line->text, line->length + 1);
    return true;
}

/* Gathers in `copy` the lines of a row that has a line break within quotes. If two of them would
 * each make a row, a stray mark is swallowing rows. */
static bool join_lines(struct table_reader *reader, struct text_line *line, struct error *error)
{
    size_t size = 0, rows = 0;
    for (bool inside = false;; reader->copy[size++] = '\n') {
        bool is_row;
        if (!copy_line(reader, size, line, error) ||
            !table_try_row(reader, line->text, &is_row, error))
            return false;
        size += line->length;
        rows += is_row;
        inside = csv_ends_in_quotes(line->text, reader->delimiter, inside);
        if (!inside && rows < 2) {
            line->text = reader->copy;
            return true;
        }
        enum read_result result = text_reader_next(reader->lines, line, error);
        if (result == READ_FAILED)
            return false;
        if (result == READ_END || size > MOST_ROW_BYTES || rows >= 2) {
            table_blame(reader, error, "a quotation mark is never closed");
            return false;
        }
    }
}

/* Spreadsheets drop empty cells from a row's end. But a short row that also lacks its line end
 * may have been cut within a number, and among blanks nothing shows which cell is missing. */
static bool check_width(const struct table_reader *reader, size_t filled, bool ended,
                        struct error *error)
{
    size_t least = !ended ? reader->width : reader->typed && filled > 1 ? 0 : reader->least_width;
    for (size_t i = 0; reader->delimiter == ' ' && i < reader->name_count; i++)
        if (reader->columns[i].place != ABSENT && reader->columns[i].place >= least)
            least = reader->columns[i].place + 1;
    if (filled > reader->width)
        table_blame(reader, error, "%zu cells under a header of %zu%s", filled, reader->width,
                    reader->delimiter == ',' ? "; is a comma also the decimal mark?" : "");
    else if (reader->row.count < least)
        table_blame(reader, error, "only %zu of the header's %zu cells; is the row cut short?",
                    reader->row.count, reader->width);
    else
        return true;
    return false;
}

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

static bool starts_with_label(const struct table_reader *reader)
{
    for (size_t i = 0; i < reader->name_count; i++)
        if (reader->columns[i].place == 0 && reader->columns[i].kind != KIND_TEXT)
            return false;
    return true;
}

/* A line that starts with # is a comment, unless it is a row with a label such as #41. A comment
 * may still give the units. */
static bool judge_hash(struct table_reader *reader, const char *text, bool *is_comment,
                       struct error *error)
{
    bool is_row; /* with an error such as #REF! for its first cell, or else without the # */
    if (!table_try_row(reader, text, &is_row, error) ||
        (!is_row && !table_try_row(reader, text + 1, &is_row, error)))
        return false;
    const struct csv_row *cells = &reader->trial.row;
    *is_comment = !(is_digit(text[1]) && starts_with_label(reader) &&
                    (is_row || cells->count >= reader->width));
    if (!*is_comment)
        line_tally_add(&reader->hash_numbered, reader->line_number);
    else if (is_row)
        line_tally_add(&reader->commented_out, reader->line_number);
    else if (reader->under_header && cells->count <= reader->header.row.count &&
             table_is_units_row(reader, cells))
        return table_take_units(reader, cells, error);
    return true;
}

/* Among rows 40 and 42, #41 may have been put out of use. */
static bool check_labels(struct table_reader *reader, bool numbered, struct error *error)
{
    if (numbered)
        line_tally_add(&reader->numbered, reader->line_number);
    return !reader->numbered.count || !reader->hash_numbered.count ||
           FAIL(error,
                "%s, line %zu: starts with #, unlike line %zu, so it may be a row or a comment; "
                "take the # away, or put a space after it",
                reader->path, reader->hash_numbered.first, reader->numbered.first);
}

/* `*is_row` stays false for a line that holds no values. */
static bool take_line(struct table_reader *reader, struct text_line *line, bool *is_row,
                      struct error *error)
{
    struct csv_row *row = &reader->row;
    char start = line->text[0];
    bool is_comment = false;
    if (start == '#' && !judge_hash(reader, line->text, &is_comment, error))
        return false;
    if (is_comment)
        return true;
    if ((csv_ends_in_quotes(line->text, reader->delimiter, false) &&
         !join_lines(reader, line, error)) ||
        !csv_row_cut(row, line->text, reader->delimiter, error))
        return false;
    size_t filled = row->count;
    while (filled && !*row->cells[filled - 1])
        filled--;
    if (!filled || table_repeats_header(reader, row)) {
        reader->under_header |= filled > 0;
        return true;
    }
    if (reader->under_header && table_is_units_row(reader, row))
        return table_take_units(reader, row, error);
    reader->under_header = false;
    *is_row = true;
    if (reader->choice.number_of && !table_choose_row(reader, is_row, error))
        return false;
    if (!*is_row)
        return true;
    return check_width(reader, filled, line->ended, error) &&
           check_labels(reader, is_digit(start), error) &&
           (!reader->guard_count || table_check_guards(reader, error)) &&
           ((reader->delimiter == ',' && !row->has_quotes) ||
            table_learn_decimal_mark(reader, error));
}

enum read_result table_reader_next(struct table_reader *reader, struct error *error)
{
    for (bool is_row = false; !is_row;) {
        struct text_line line;
        enum read_result result = text_reader_next(reader->lines, &line, error);
        if (result == READ_END)
            table_tell(reader);
        if (result != READ_OK)
            return result;
        reader->line_number = line.number;
        if (!take_line(reader, &line, &is_row, error))
            return READ_FAILED;
    }
    return READ_OK;
}

/* The row after byte `early` is before the time, unless that is where the search began. The step
 * doubles until it meets a row that is not, and then halves. */
bool table_reader_seek(struct table_reader *reader, size_t column, struct utc time,
                       struct error *error)
{
    uint64_t early = 0;
    bool passed = false;
    reader->sought = true;
    for (uint64_t step = NEAR_BYTES; step >= NEAR_BYTES; step = passed ? step / 2 : 2 * step) {
        struct utc found = time;
        enum read_result result = text_reader_seek(reader->lines, early + step, error)
                                      ? table_reader_next(reader, error)
                                      : READ_FAILED;
        if (result == READ_FAILED ||
            (result == READ_OK && !table_time(reader, column, &found, error)))
            return false;
        if (utc_compare(found, time) < 0)
            early += step;
        else
            passed = true;
    }
    return text_reader_seek(reader->lines, early, error);
}
