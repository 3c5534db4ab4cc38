#include "core/table/day_table.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/text/text.h"
#include "core/text/text_reader.h"

struct day_table {
    char *out_dir, *folder, *path, *mark_path;
    int32_t day;
    enum compression form;
    struct utc_span span;
    struct file_lock *lock;
    struct whole_file *draft;
    bool has_rows;
    struct text_reader *old; /* NULL once no row of the old file is left to keep */
    struct text_line old_line;
    struct utc old_time;
};

/* An empty file, which tells a table that lost its last row from one that the user deleted. */
static char *mark_path_of(const char *out_dir, const char *folder, int32_t day, struct error *error)
{
    return path_format(error, "%s/state/%s-%s.emptied", out_dir, folder, utc_format_day(day).text);
}

bool day_table_was_emptied(const char *out_dir, const char *folder, int32_t day, bool *emptied,
                           struct error *error)
{
    char *path = day_table_path(out_dir, folder, day, error);
    char *mark_path = mark_path_of(out_dir, folder, day, error);
    bool known = path && mark_path;
    *emptied = known && path_is_missing(path) && access(mark_path, F_OK) == 0;
    free(mark_path);
    free(path);
    return known;
}

bool day_table_write(struct day_table *table, const char *lines, size_t size, struct error *error)
{
    table->has_rows |= size > 0;
    return size == 0 || fwrite(lines, 1, size, whole_file_stream(table->draft)) == size ||
           FAIL_SYSTEM(error, "cannot write %s", table->path);
}

static bool refuse_old_rows(const struct day_table *table, const char *cause, struct error *error)
{
    return FAIL(error,
                "%s, line %zu: %s, so the rows outside this run's span cannot be kept; run the "
                "whole day, or remove the file",
                table->path, table->old_line.number, cause);
}

/* Closes the old file at its end. */
static bool read_old_line(struct day_table *table, struct error *error)
{
    enum read_result result;
    do
        result = text_reader_next(table->old, &table->old_line, error);
    while (result == READ_OK && table->old_line.length == 0);
    if (result != READ_OK)
        text_reader_close(&table->old);
    return result != READ_FAILED;
}

static bool read_old_row(struct day_table *table, struct error *error)
{
    if (!read_old_line(table, error))
        return false;
    if (!table->old)
        return true;
    char *cell_end = strchrnul(table->old_line.text, ',');
    char after = *cell_end;
    *cell_end = '\0';
    struct utc before = table->old_time;
    bool timed = utc_parse(table->old_line.text, &table->old_time, NULL);
    *cell_end = after;
    if (!timed)
        return refuse_old_rows(table, "the row does not start with a time", error);
    return utc_compare(before, table->old_time) <= 0 ||
           refuse_old_rows(table, "the rows are not in order of time", error);
}

static bool keep_old_row(struct day_table *table, struct error *error)
{
    table->old_line.text[table->old_line.length] = '\n';
    return day_table_write(table, table->old_line.text, table->old_line.length + 1, error);
}

static bool keep_rows_before_span(struct day_table *table, const char *header, struct error *error)
{
    table->old = text_reader_open(table->path, error);
    if (!table->old || !read_old_line(table, error))
        return false;
    if (!table->old)
        return true;
    if (strcmp(table->old_line.text, header) != 0)
        return refuse_old_rows(table,
                               "the header is not the one that this version writes with these "
                               "settings, as after a change of correlator.method",
                               error);
    table->old_time = utc_span_all().from;
    while (read_old_row(table, error)) {
        if (!table->old || utc_compare(table->old_time, table->span.from) >= 0)
            return true;
        if (!keep_old_row(table, error))
            break;
    }
    return false;
}

static bool start(struct day_table *table, const char *header, struct error *error)
{
    /* Only under the lock does the file keep its form. */
    table->path = day_table_path(table->out_dir, table->folder, table->day, error);
    if (!table->path)
        return false;
    table->draft = day_file_draft(table->out_dir, table->folder, table->day, error);
    if (!table->draft)
        return false;
    fprintf(whole_file_stream(table->draft), "%s\n", header);
    struct utc_span whole = utc_span_of_day(table->day);
    bool replaces_all =
        utc_span_holds(table->span, whole.from) && utc_span_holds(table->span, whole.to);
    return replaces_all || path_is_missing(table->path) ||
           keep_rows_before_span(table, header, error);
}

struct file_lock *day_table_lock(const char *out_dir, const char *folder, int32_t day,
                                 struct error *error)
{
    char *path =
        path_format(error, "%s/state/%s-%s.lock", out_dir, folder, utc_format_day(day).text);
    struct file_lock *lock = path ? file_lock_take(path, error) : NULL;
    free(path);
    return lock;
}

struct day_table *day_table_create(const char *out_dir, const char *folder, int32_t day,
                                   struct utc_span span, const char *header, struct error *error)
{
    struct day_table *table = array_create(1, sizeof *table, error);
    if (!table)
        return NULL;
    table->span = span;
    table->day = day;
    table->out_dir = text_copy(out_dir, error);
    table->folder = text_copy(folder, error);
    table->mark_path = mark_path_of(out_dir, folder, day, error);
    if (table->out_dir && table->folder && table->mark_path)
        table->lock = day_table_lock(out_dir, folder, day, error);
    if (!table->lock || !start(table, header, error))
        day_table_destroy(&table);
    return table;
}

void day_table_compress(struct day_table *table, enum compression form)
{
    if (table)
        table->form = form;
}

static bool leave_mark(const char *path, struct error *error)
{
    struct whole_file *mark = whole_file_create(path, error);
    bool left = mark && whole_file_commit(mark, error);
    whole_file_destroy(&mark);
    return left;
}

bool day_table_commit(struct day_table *table, struct error *error)
{
    while (table->old) {
        bool kept = utc_compare(table->old_time, table->span.to) > 0;
        if ((kept && !keep_old_row(table, error)) || !read_old_row(table, error))
            return false;
    }
    if (table->has_rows)
        return day_file_commit(table->draft, table->out_dir, table->folder, table->day, table->form,
                               error) &&
               path_remove(table->mark_path, error);
    return path_is_missing(table->path) ||
           (leave_mark(table->mark_path, error) &&
            day_file_remove(table->out_dir, table->folder, table->day, error));
}

void day_table_destroy(struct day_table **table)
{
    if (!*table)
        return;
    text_reader_close(&(*table)->old);
    whole_file_destroy(&(*table)->draft);
    file_lock_release(&(*table)->lock);
    free((*table)->out_dir);
    free((*table)->folder);
    free((*table)->path);
    free((*table)->mark_path);
    free(*table);
    *table = NULL;
}
