#include "host/results/day_table_parts.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/text/number.h"

enum { PIECE_BYTES = 1 << 18 }; /* holds a second of every baseline of 64 stations */
enum { FLUSH_BYTES = 1 << 21 };

struct day_table *day_table_create(const char *out_dir, const char *folder, int32_t day,
                                   struct utc_span span, const char *header, struct error *error)
{
    struct day_table *table = array_create(1, sizeof *table, error);
    if (!table)
        return NULL;
    *table = (struct day_table){
        out_dir, folder,           header,
        day,     .descriptor = -1, .time_first = strncmp(header, "time,", strlen("time,")) == 0};
    table->path = day_file_path(out_dir, folder, day, error);
    if (!table->path || !day_table_add_span(table, span, error))
        day_table_destroy(&table);
    return table;
}

void day_table_destroy(struct day_table **table)
{
    if (!*table)
        return;
    if ((*table)->descriptor >= 0)
        close((*table)->descriptor);
    whole_file_destroy(&(*table)->rows);
    whole_file_destroy(&(*table)->draft);
    free((*table)->line.text);
    free((*table)->spans);
    free((*table)->path);
    free(*table);
    *table = NULL;
}

void day_table_compress(struct day_table *table, enum compression form)
{
    if (table)
        table->form = form;
}

void day_table_keep(struct day_table *table, struct keep *keep)
{
    if (table)
        table->keep = keep;
}

void day_table_set_live(struct day_table *table, struct spare *spare)
{
    if (table) {
        table->live = true;
        table->spare = spare;
    }
}

bool day_table_changed(const struct day_table *table)
{
    return table->changed;
}

bool day_table_write(struct day_table *table, const char *lines, size_t size, struct error *error)
{
    if (size > 0 && !table->rows)
        table->rows = start_file(table, error);
    const off_t flushed = table->size / FLUSH_BYTES * FLUSH_BYTES;
    table->size += (off_t)size;
    if (size > 0 && !(table->rows && put(table, table->rows, lines, size, error)))
        return false;
    /* The disk works meanwhile, and the commit waits less for it. Only the commit must succeed. */
    if (table->size - flushed >= FLUSH_BYTES && table->form == COMPRESS_NONE)
        sync_file_range(fileno(whole_file_stream(table->rows)), flushed,
                        (table->size - flushed) / FLUSH_BYTES * FLUSH_BYTES, SYNC_FILE_RANGE_WRITE);
    return true;
}

bool day_table_write_row(struct day_table *table, const char *time,
                         const struct station *const pair[2], const struct number_cell numbers[],
                         size_t count, struct error *error)
{
    size_t names = pair ? strlen(pair[0]->cell) + strlen(pair[1]->cell) : 0;
    if (!lines_reserve(&table->line, UTC_TEXT_SIZE + names + 3 + count * (NUMBER_TEXT_SIZE + 1),
                       error))
        return false;
    char *end = stpcpy(table->line.text, time);
    for (size_t i = 0; pair && i < 2; i++) {
        *end++ = ',';
        end = stpcpy(end, pair[i]->cell);
    }
    for (size_t i = 0; i < count; i++) {
        *end++ = ',';
        end = number_put_fixed(end, numbers[i].value, numbers[i].decimals);
    }
    *end++ = '\n';
    return day_table_write(table, table->line.text, (size_t)(end - table->line.text), error);
}

bool day_table_add_span(struct day_table *table, struct utc_span span, struct error *error)
{
    if (!ARRAY_RESERVE(table->spans, table->span_capacity, table->span_count + 1, error))
        return false;
    table->spans[table->span_count++] = span;
    table->span_begin = table->size;
    return true;
}

bool day_table_drop_span(struct day_table *table)
{
    table->span_count--;
    table->size = table->span_begin;
    FILE *stream = table->rows ? whole_file_stream(table->rows) : NULL;
    off_t end = header_size(table) + table->size;
    return !stream || (!ferror(stream) && fflush(stream) == 0 &&
                       ftruncate(fileno(stream), end) == 0 && fseeko(stream, end, SEEK_SET) == 0);
}

bool day_table_pour(struct day_table *table, struct line_sink sink, struct error *error)
{
    size_t left = (size_t)table->size, room = left < PIECE_BYTES ? left : PIECE_BYTES;
    char *bytes = array_create(room, 1, error);
    bool done = bytes != NULL;
    for (off_t at = header_size(table); done && left > 0;) {
        size_t size = left < room ? left : room;
        done = pread(fileno(whole_file_stream(table->rows)), bytes, size, at) == (ssize_t)size ||
               FAIL_SYSTEM(error, "cannot read %s", table->path);
        const char *last = done ? memrchr(bytes, '\n', size) : NULL;
        if (last)
            size = (size_t)(last + 1 - bytes);
        done = done && sink.take(sink.context, bytes, size, error);
        at += (off_t)size;
        left -= size;
    }
    free(bytes);
    return done;
}

struct appender {
    const char *path;
    int descriptor;
};

static bool append_lines(void *context, const char *lines, size_t size, struct error *error)
{
    const struct appender *to = context;
    for (ssize_t written; size > 0; lines += written, size -= (size_t)written)
        if ((written = write(to->descriptor, lines, size)) < 0)
            return FAIL_SYSTEM(error, "cannot write %s", to->path);
    return true;
}

static bool append(struct day_table *table, struct error *error)
{
    /* A compressed twin, which a kill may have left, would fall behind. */
    if (!day_file_convert(table->out_dir, table->folder, table->day, COMPRESS_NONE, error))
        return false;
    struct appender to = {table->path, open(table->path, O_WRONLY | O_APPEND | O_CLOEXEC)};
    if (to.descriptor < 0)
        return FAIL_SYSTEM(error, "cannot write %s", table->path);
    bool done = day_table_pour(table, (struct line_sink){append_lines, &to}, error);
    if (!done && ftruncate(to.descriptor, table->status.st_size) != 0)
        error_set_system(error, "cannot take a failed write out of %s", table->path);
    close(to.descriptor);
    return done;
}

bool day_table_commit(struct day_table *table, struct error *error)
{
    if (!day_table_settle(table, error))
        return false;
    if (!table->changed && (table->live || table->descriptor < 0))
        return true;
    if (table->plan == TO_APPEND)
        return append(table, error);
    const char *out_dir = table->out_dir, *folder = table->folder;
    bool drafted = table->plan == DRAFTED;
    if (!(drafted ? table->draft_has_rows : table->size > 0))
        return results_set_emptied(out_dir, folder, table->day, true, error) &&
               day_file_remove(out_dir, folder, table->day, error);
    if (table->spare && table->same > 0)
        spare_keep(table->spare, out_dir, table->path, table->draft, table->same);
    return day_file_commit(drafted ? table->draft : table->rows, out_dir, folder, table->day,
                           table->form, error) &&
           results_set_emptied(out_dir, folder, table->day, false, error);
}

bool day_table_clear(const char *out_dir, const char *folder, int32_t day, struct utc_span span,
                     const char *header, enum compression form, struct error *error)
{
    struct day_table *table = day_table_create(out_dir, folder, day, span, header, error);
    day_table_compress(table, form);
    bool done = table && day_table_commit(table, error);
    day_table_destroy(&table);
    return done;
}
