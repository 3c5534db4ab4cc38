/* What the files of table_reader share. */
#ifndef GEOTDOA_CORE_TABLE_PARTS_H
#define GEOTDOA_CORE_TABLE_PARTS_H

#include <jansson.h>

#include "core/table/csv_row.h"
#include "core/table/table_reader.h"

#define ABSENT SIZE_MAX

enum column_kind { KIND_TEXT, KIND_TIME, KIND_MEASURE /* a number with a unit */ };

struct table_column {
    enum column_kind kind;
    size_t place; /* among a row's cells, or ABSENT */
    double scale; /* from the file's unit to the name's; NaN while the file has named none */
};

/* Lines of one sort that a typed table tells of at its end. */
struct line_tally {
    size_t count, first;
};

enum guard_kind { GUARD_SATELLITE, GUARD_FRAME, GUARD_TIME_SCALE, GUARD_UNIT, GUARD_KINDS };

/* A column that is not read, but whose cells would change what the numbers mean. */
struct table_guard {
    size_t place;
    enum guard_kind kind;
    char *first; /* of the satellites */
};

struct cut_line {
    char *text;
    size_t capacity;
    struct csv_row row;
};

struct table_reader {
    char *path;
    struct text_reader *lines;
    const char *const *names;
    size_t name_count, required;
    struct table_column *columns; /* for each name */
    struct cut_line header, trial;
    size_t width, least_width; /* of the header, and of a row that has every required cell */
    char delimiter;
    bool under_header;   /* no row has come since a header */
    char decimal_mark;   /* 0 until a cell has shown it */
    char assumed_mark;   /* until then, that of the first number such as 1.234, */
    size_t assumed_line; /* and its line */
    struct csv_row row;
    size_t line_number;
    bool sought; /* so that is not known */
    char *copy;  /* a row of several lines */
    size_t copy_capacity;
    char last_time_cell[UTC_TEXT_SIZE];
    struct utc last_time;

    bool typed;
    const struct notes *notes;
    struct table_guard *guards;
    size_t guard_count;
    struct table_demand demands[GUARD_KINDS];
    struct table_choice choice;
    int satellite;       /* of the row */
    json_t *numbers;     /* what `number_of` has said of each cell, as a hash table */
    char strangers[256]; /* the unknown satellites, as many as fit */
    struct line_tally unowned, incomplete, commented_out, hash_numbered, numbered;
};

static inline void line_tally_add(struct line_tally *tally, size_t line)
{
    if (tally->count++ == 0)
        tally->first = line;
}

static inline const char *table_cell_at(const struct csv_row *row, size_t place)
{
    return place < row->count ? row->cells[place] : "";
}

/* table_header.c */
bool table_find_header(struct table_reader *reader, struct error *error);
/* Cuts a copy of `text` into `reader->trial`, and says whether it would make a row. */
bool table_try_row(struct table_reader *reader, const char *text, bool *is_row,
                   struct error *error);
bool table_repeats_header(const struct table_reader *reader, const struct csv_row *row);
bool table_is_units_row(const struct table_reader *reader, const struct csv_row *row);
bool table_take_units(struct table_reader *reader, const struct csv_row *row, struct error *error);
bool table_means_utc(const char *cell);

/* table_value.c */
bool table_cell_is_missing(const char *cell);
bool table_cell_is_number(const char *cell);
bool table_learn_decimal_mark(struct table_reader *reader, struct error *error);

/* table_typed.c */
/* Clears `*is_row` for a row of another satellite. */
bool table_choose_row(struct table_reader *reader, bool *is_row, struct error *error);
bool table_check_guards(struct table_reader *reader, struct error *error);
void table_tell(struct table_reader *reader);

#endif
