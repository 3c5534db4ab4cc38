#include "core/table/day_table.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "core/text/text_reader.h"

struct day_table {
    char *path, *mark_path;
    struct utc_span span;
    struct file_lock *lock;
    struct whole_file *draft;
    bool has_rows;
    struct text_reader *old; /* NULL once no row of the old file is left to keep */
    struct text_line old_line;
    struct utc old_time;
};

char *day_table_path(const char *out_dir, const char *folder, int32_t day, struct error *error)
{
    return path_format(error, "%s/%s/%s.csv", out_dir, folder, utc_format_day(day).text);
}

static bool is_missing(const char *path)
{
    return access(path, F_OK) != 0 && errno == ENOENT;
}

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
    *emptied = known && is_missing(path) && access(mark_path, F_OK) == 0;
    free(mark_path);
    free(path);
    return known;
}

static bool day_of_name(const char *name, int32_t *day)
{
    char date[sizeof "2016-06-12"] = "";
    if (strlen(name) != strlen("2016-06-12.csv") || strcmp(name + sizeof date - 1, ".csv") != 0)
        return false;
    memcpy(date, name, sizeof date - 1);
    struct utc time;
    if (!utc_parse(date, &time, NULL))
        return false;
    *day = time.day;
    return strcmp(date, utc_format_day(*day).text) == 0;
}

bool day_table_list(const char *out_dir, const char *folder, struct utc_span span, int32_t **days,
                    size_t *count, struct error *error)
{
    *days = NULL;
    *count = 0;
    struct path_list list = {0};
    char *path = path_format(error, "%s/%s", out_dir, folder);
    if (path && (is_missing(path) || path_list_folder(path, &list, error)))
        *days = array_create(list.count, sizeof **days, error);
    for (size_t i = 0; *days && i < list.count; i++) {
        int32_t day;
        if (day_of_name(list.names[i], &day) && day >= span.from.day && day <= span.to.day)
            (*days)[(*count)++] = day;
    }
    path_list_release(&list);
    free(path);
    return *days != NULL;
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
        return refuse_old_rows(table, "the header is not the one that this version writes", error);
    table->old_time = utc_span_all().from;
    while (read_old_row(table, error)) {
        if (!table->old || utc_compare(table->old_time, table->span.from) >= 0)
            return true;
        if (!keep_old_row(table, error))
            break;
    }
    return false;
}

static bool start(struct day_table *table, int32_t day, const char *header, struct error *error)
{
    table->draft = whole_file_create(table->path, error);
    if (!table->draft)
        return false;
    fprintf(whole_file_stream(table->draft), "%s\n", header);
    struct utc_span whole = utc_span_of_day(day);
    bool replaces_all =
        utc_span_holds(table->span, whole.from) && utc_span_holds(table->span, whole.to);
    return replaces_all || is_missing(table->path) || keep_rows_before_span(table, header, error);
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
    table->path = day_table_path(out_dir, folder, day, error);
    table->mark_path = mark_path_of(out_dir, folder, day, error);
    table->lock =
        table->path && table->mark_path ? day_table_lock(out_dir, folder, day, error) : NULL;
    if (!table->lock || !start(table, day, header, error))
        day_table_destroy(&table);
    return table;
}

static bool remove_file(const char *path, struct error *error)
{
    return unlink(path) == 0 || errno == ENOENT || FAIL_SYSTEM(error, "cannot remove %s", path);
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
        return whole_file_commit(table->draft, error) && remove_file(table->mark_path, error);
    return is_missing(table->path) ||
           (leave_mark(table->mark_path, error) && remove_file(table->path, error));
}

void day_table_destroy(struct day_table **table)
{
    if (!*table)
        return;
    text_reader_close(&(*table)->old);
    whole_file_destroy(&(*table)->draft);
    file_lock_release(&(*table)->lock);
    free((*table)->path);
    free((*table)->mark_path);
    free(*table);
    *table = NULL;
}
