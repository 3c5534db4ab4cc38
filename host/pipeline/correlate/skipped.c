#include "host/pipeline/correlate/skipped.h"

#include <stdlib.h>
#include <unistd.h>

#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "core/table/day_table.h"
#include "core/table/table_cell.h"
#include "core/text/text_reader.h"

struct skipped_table {
    const char *out_dir;
    enum compression form;
    char *path;              /* of the old table */
    struct whole_file *file; /* made for the first row */
    bool failed;             /* to make that file, because of `failure` */
    struct error failure;
    struct utc last;
    struct text_reader *old; /* NULL once it is used up */
    struct text_line line;   /* its next row, */
    struct utc time;         /* and that row's time */
};

static bool append_cell(struct lines *lines, const char *text, struct error *error)
{
    char *cell = table_cell_create(text, error);
    bool done = cell && (!*cell || lines_append(lines, cell, strlen(cell), error)) &&
                lines_append(lines, ",", 1, error);
    free(cell);
    return done;
}

/* Makes a row of the text from `at` to the end. */
static bool end_row(struct skipped_list *list, int32_t day, int32_t second, size_t at,
                    struct error *error)
{
    if (!ARRAY_RESERVE(list->rows, list->capacity, list->count + 1, error))
        return false;
    list->rows[list->count++] = (struct skipped_row){day, second, at, list->lines.size - at, false};
    return true;
}

bool skipped_list_add(struct skipped_list *list, const struct skipped_item *item,
                      struct error *error)
{
    struct lines *lines = &list->lines;
    size_t at = lines->size;
    if (!append_cell(lines, item->station, error) || !append_cell(lines, item->file, error) ||
        !append_cell(lines, item->member, error) || !append_cell(lines, item->reason, error))
        return false;
    if (item->dated) {
        int32_t second = item->second < UTC_DAY_S ? item->second : UTC_DAY_S - 1;
        struct utc_text time = utc_format((struct utc){item->day, second}, 0);
        if (!lines_append(lines, time.text, strlen(time.text), error))
            return false;
    }
    return lines_append(lines, "\n", 1, error) && end_row(list, item->day, item->second, at, error);
}

bool skipped_list_copy(struct skipped_list *list, const struct skipped_list *from, size_t row,
                       struct error *error)
{
    const struct skipped_row *source = &from->rows[row];
    size_t at = list->lines.size;
    if (!lines_append(&list->lines, from->lines.text + source->at, source->size, error) ||
        !end_row(list, source->day, source->second, at, error))
        return false;
    list->rows[list->count - 1].damaged = source->damaged;
    return true;
}

bool skipped_list_copy_all(struct skipped_list *list, const struct skipped_list *from,
                           struct error *error)
{
    for (size_t i = 0; i < from->count; i++) {
        if (!skipped_list_copy(list, from, i, error))
            return false;
    }
    return true;
}

static int compare_times(const void *left, const void *right)
{
    const struct skipped_row *a = left;
    const struct skipped_row *b = right;
    if (a->day != b->day)
        return a->day < b->day ? -1 : 1;
    if (a->second != b->second)
        return a->second < b->second ? -1 : 1;
    return (a->at > b->at) - (a->at < b->at);
}

void skipped_list_sort(struct skipped_list *list)
{
    if (list->count > 1)
        qsort(list->rows, list->count, sizeof *list->rows, compare_times);
}

void skipped_list_clear(struct skipped_list *list)
{
    list->lines.size = 0;
    list->count = 0;
}

void skipped_list_release(struct skipped_list *list)
{
    free(list->lines.text);
    free(list->rows);
    *list = (struct skipped_list){0};
}

/* Leaves `*reader` NULL if there is no file, and otherwise after the header. */
static bool open_old(const char *path, struct text_reader **reader, struct error *error)
{
    if (access(path, F_OK) != 0)
        return true;
    struct text_line header;
    *reader = text_reader_open(path, error);
    return *reader && text_reader_next(*reader, &header, error) != READ_FAILED;
}

static void put(struct skipped_table *table, const char *text, size_t size)
{
    if (!table->file && !table->failed) {
        table->file =
            day_file_draft(table->out_dir, SKIPPED_FOLDER, table->last.day, &table->failure);
        table->failed = !table->file;
        if (table->file)
            fputs(SKIPPED_HEADER "\n", whole_file_stream(table->file));
    }
    if (table->file)
        fwrite(text, 1, size, whole_file_stream(table->file));
}

static bool next_old_row(struct skipped_table *table, struct error *error)
{
    enum read_result result = READ_OK;
    do
        result = text_reader_next(table->old, &table->line, error);
    while (result == READ_OK && table->line.length == 0);
    if (result != READ_OK) {
        text_reader_close(&table->old);
        return result == READ_END;
    }
    const char *comma = strrchr(table->line.text, ',');
    if (!comma || !utc_parse(comma + 1, &table->time, NULL))
        return FAIL(error,
                    "%s, line %zu: the last cell is not a time; remove the file, or correlate "
                    "that whole day",
                    table->path, table->line.number);
    return true;
}

static void put_old_row(struct skipped_table *table)
{
    put(table, table->line.text, table->line.length);
    put(table, "\n", 1);
}

struct skipped_table *skipped_table_create(const char *out_dir, int32_t day, int32_t first,
                                           int32_t last, struct error *error)
{
    struct skipped_table *table = array_create(1, sizeof *table, error);
    if (!table)
        return NULL;
    table->last = (struct utc){day, last};
    table->out_dir = out_dir;
    table->path = day_table_path(out_dir, SKIPPED_FOLDER, day, error);
    bool whole_day = first == 0 && last >= UTC_DAY_S - 1;
    bool done = table->path && (whole_day || open_old(table->path, &table->old, error)) &&
                (!table->old || next_old_row(table, error));
    while (done && table->old && utc_compare(table->time, (struct utc){day, first}) < 0) {
        put_old_row(table);
        done = next_old_row(table, error);
    }
    if (!done)
        skipped_table_destroy(&table);
    return table;
}

void skipped_table_compress(struct skipped_table *table, enum compression form)
{
    if (table)
        table->form = form;
}

void skipped_table_write(struct skipped_table *table, const struct skipped_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        put(table, list->lines.text + list->rows[i].at, list->rows[i].size);
}

bool skipped_table_commit(struct skipped_table *table, struct error *error)
{
    while (table->old) {
        if (utc_compare(table->time, table->last) > 0)
            put_old_row(table);
        if (!next_old_row(table, error))
            return false;
    }
    if (table->failed) {
        *error = table->failure;
        return false;
    }
    return table->file ? day_file_commit(table->file, table->out_dir, SKIPPED_FOLDER,
                                         table->last.day, table->form, error)
                       : day_file_remove(table->out_dir, SKIPPED_FOLDER, table->last.day, error);
}

void skipped_table_destroy(struct skipped_table **table)
{
    if (!*table)
        return;
    text_reader_close(&(*table)->old);
    whole_file_destroy(&(*table)->file);
    free((*table)->path);
    free(*table);
    *table = NULL;
}

static int compare_texts(const void *left, const void *right, void *text)
{
    const struct skipped_row *a = left;
    const struct skipped_row *b = right;
    /* Each ends with the only line end in it, so neither is a prefix of the other. */
    return memcmp((char *)text + a->at, (char *)text + b->at,
                  a->size < b->size ? a->size : b->size);
}

static bool read_undated(const char *path, struct skipped_list *list, struct error *error)
{
    struct text_reader *reader = NULL;
    bool done = open_old(path, &reader, error);
    struct text_line line;
    enum read_result result = READ_END;
    while (done && reader && (result = text_reader_next(reader, &line, error)) == READ_OK) {
        size_t at = list->lines.size;
        done = line.length == 0 ||
               (lines_append(&list->lines, line.text, line.length, error) &&
                lines_append(&list->lines, "\n", 1, error) && end_row(list, 0, 0, at, error));
    }
    text_reader_close(&reader);
    return done && result != READ_FAILED;
}

static bool write_each_once(const char *path, struct skipped_list *list, struct error *error)
{
    if (list->count == 0)
        return path_remove(path, error);
    qsort_r(list->rows, list->count, sizeof *list->rows, compare_texts, list->lines.text);
    struct whole_file *file = whole_file_create(path, error);
    if (!file)
        return false;
    fputs(SKIPPED_HEADER "\n", whole_file_stream(file));
    for (size_t i = 0; i < list->count; i++) {
        const struct skipped_row *row = &list->rows[i];
        if (i == 0 || compare_texts(row - 1, row, list->lines.text) != 0)
            fwrite(list->lines.text + row->at, 1, row->size, whole_file_stream(file));
    }
    bool done = whole_file_commit_if_new(file, error);
    whole_file_destroy(&file);
    return done;
}

bool skipped_write_undated(const char *out_dir, const struct skipped_list *list, bool keep_others,
                           struct error *error)
{
    struct skipped_list all = {0};
    char *path = path_format(error, "%s/" SKIPPED_FOLDER "/undated.csv", out_dir);
    char *lock_path = path ? path_format(error, "%s/state/skipped-undated.lock", out_dir) : NULL;
    struct file_lock *lock = lock_path ? file_lock_take(lock_path, error) : NULL;
    bool done = lock && (!keep_others || read_undated(path, &all, error));
    done = done && skipped_list_copy_all(&all, list, error) && write_each_once(path, &all, error);
    file_lock_release(&lock);
    skipped_list_release(&all);
    free(lock_path);
    free(path);
    return done;
}
