#include "host/service/patch.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/file/whole_file.h"
#include "core/table/day_file.h"
#include "core/text/text.h"

struct piece {
    int32_t first, last;
    off_t begin, end;         /* in the scratch file */
    off_t old_begin, old_end; /* what it replaces in the table */
    bool differs;
};

struct patch {
    const struct patch_table *table;
    char *out_dir, *path;
    int32_t day;
    struct whole_file *scratch; /* made for the first row, and never committed */
    off_t span_begin, size;
    struct piece *pieces;
    size_t count, capacity;
};

/* A place in an open file, for a struct line_sink. */
struct cursor {
    const char *path;
    int descriptor;
    off_t at;
    bool differs;
};

struct patch *patch_create(const char *out_dir, const struct patch_table *table, int32_t day,
                           struct error *error)
{
    struct patch *patch = array_create(1, sizeof *patch, error);
    if (!patch)
        return NULL;
    patch->table = table;
    patch->day = day;
    patch->out_dir = text_copy(out_dir, error);
    patch->path = day_table_path(out_dir, table->folder, day, error);
    if (!patch->out_dir || !patch->path)
        patch_destroy(&patch);
    return patch;
}

void patch_destroy(struct patch **patch)
{
    if (!*patch)
        return;
    whole_file_destroy(&(*patch)->scratch);
    free((*patch)->pieces);
    free((*patch)->out_dir);
    free((*patch)->path);
    free(*patch);
    *patch = NULL;
}

static bool put(void *context, const char *lines, size_t size, struct error *error)
{
    struct cursor *cursor = context;
    while (size > 0) {
        ssize_t written = pwrite(cursor->descriptor, lines, size, cursor->at);
        if (written < 0)
            return FAIL_SYSTEM(error, "cannot write %s", cursor->path);
        cursor->at += written;
        lines += written;
        size -= (size_t)written;
    }
    return true;
}

static struct cursor cursor_at(const struct patch *patch, FILE *stream, off_t at)
{
    return (struct cursor){.path = patch->path, .descriptor = fileno(stream), .at = at};
}

bool patch_write(struct patch *patch, const char *lines, size_t size, struct error *error)
{
    if (size == 0)
        return true;
    if (!patch->scratch)
        patch->scratch = whole_file_create(patch->path, error);
    if (!patch->scratch)
        return false;
    struct cursor cursor = cursor_at(patch, whole_file_stream(patch->scratch), patch->size);
    patch->size += (off_t)size;
    return put(&cursor, lines, size, error);
}

bool patch_end_span(struct patch *patch, int32_t first, int32_t last, struct error *error)
{
    if (!ARRAY_RESERVE(patch->pieces, patch->capacity, patch->count + 1, error))
        return false;
    patch->pieces[patch->count++] = (struct piece){
        .first = first, .last = last, .begin = patch->span_begin, .end = patch->size};
    patch->span_begin = patch->size;
    return true;
}

void patch_drop_span(struct patch *patch)
{
    patch->size = patch->span_begin;
}

static bool open_table(struct patch *patch, struct sorted_file *file, struct error *error)
{
    /* The form may have changed before the lock was taken. */
    *file = (struct sorted_file){0};
    char *path = day_table_path(patch->out_dir, patch->table->folder, patch->day, error);
    if (!path)
        return false;
    free(patch->path);
    patch->path = path;
    return sorted_file_open(file, patch->path, patch->table->column, error) &&
           (file->begin == 0 || strcmp(file->line, patch->table->header) == 0 ||
            FAIL(error,
                 "%s, line 1: the header is not the one that this version writes with these "
                 "settings, as after a change of correlator.method; remove the file, and correlate "
                 "that day from frames/",
                 patch->path));
}

bool patch_last_row(struct patch *patch, int32_t *second, struct error *error)
{
    struct sorted_file file;
    struct utc time = {patch->day, -1};
    bool done = open_table(patch, &file, error) &&
                (file.begin == file.end || sorted_file_last_time(&file, &time, error));
    sorted_file_close(&file);
    *second = (int32_t)time.second;
    return done;
}

static bool pour_piece(const struct patch *patch, const struct piece *piece, struct line_sink sink,
                       struct error *error)
{
    return piece->begin == piece->end ||
           sorted_file_pour(whole_file_stream(patch->scratch), patch->path, piece->begin,
                            piece->end, sink, error);
}

bool patch_pour(const struct patch *patch, struct line_sink sink, struct error *error)
{
    for (size_t i = 0; i < patch->count; i++) {
        if (patch->pieces[i].differs && !pour_piece(patch, &patch->pieces[i], sink, error))
            return false;
    }
    return true;
}

static bool compare(void *context, const char *lines, size_t size, struct error *error)
{
    struct cursor *cursor = context;
    char *old = array_create(size, 1, error);
    if (!old)
        return false;
    cursor->differs = cursor->differs ||
                      pread(cursor->descriptor, old, size, cursor->at) != (ssize_t)size ||
                      memcmp(old, lines, size) != 0;
    cursor->at += (off_t)size;
    free(old);
    return true;
}

static bool place(const struct patch *patch, struct piece *piece, struct sorted_file *old,
                  struct error *error)
{
    struct utc after = utc_add_s((struct utc){patch->day, piece->last}, 1);
    if (!sorted_file_find(old, (struct utc){patch->day, piece->first}, &piece->old_begin, error) ||
        !sorted_file_find(old, after, &piece->old_end, error))
        return false;
    piece->differs = piece->old_end - piece->old_begin != piece->end - piece->begin;
    if (piece->differs || piece->begin == piece->end)
        return true;
    struct cursor cursor = cursor_at(patch, old->stream, piece->old_begin);
    bool done = pour_piece(patch, piece, (struct line_sink){compare, &cursor}, error);
    piece->differs = cursor.differs;
    return done;
}

/* Also cuts off a torn line. */
static bool append(const struct patch *patch, off_t end, struct error *error)
{
    struct cursor cursor = {patch->path, open(patch->path, O_WRONLY | O_CLOEXEC), end, false};
    if (cursor.descriptor < 0)
        return FAIL_SYSTEM(error, "cannot write %s", patch->path);
    bool done =
        (lseek(cursor.descriptor, 0, SEEK_END) == end || ftruncate(cursor.descriptor, end) == 0 ||
         FAIL_SYSTEM(error, "cannot write %s", patch->path)) &&
        patch_pour(patch, (struct line_sink){put, &cursor}, error);
    if (!done && ftruncate(cursor.descriptor, end) != 0)
        error_set_system(error, "cannot take a failed write out of %s", patch->path);
    close(cursor.descriptor);
    return done;
}

static bool replace(const struct patch *patch, const struct sorted_file *old, struct error *error)
{
    const char *folder = patch->table->folder;
    struct whole_file *draft = day_file_draft(patch->out_dir, folder, patch->day, error);
    if (!draft)
        return false;
    struct cursor cursor = cursor_at(patch, whole_file_stream(draft), 0);
    struct line_sink sink = {put, &cursor};
    const char *header = patch->table->header;
    bool done = put(&cursor, header, strlen(header), error) && put(&cursor, "\n", 1, error);
    off_t rows_begin = cursor.at;
    off_t kept = old->begin;
    for (size_t i = 0; done && i < patch->count; i++) {
        const struct piece *piece = &patch->pieces[i];
        done = sorted_file_pour(old->stream, patch->path, kept, piece->old_begin, sink, error) &&
               pour_piece(patch, piece, sink, error);
        kept = piece->old_end;
    }
    done = done && sorted_file_pour(old->stream, patch->path, kept, old->end, sink, error);
    if (done && cursor.at > rows_begin)
        done = day_file_commit(draft, patch->out_dir, folder, patch->day, COMPRESS_NONE, error);
    else if (done)
        done = day_file_remove(patch->out_dir, folder, patch->day, error);
    whole_file_destroy(&draft);
    return done;
}

bool patch_apply(struct patch *patch, struct error *error)
{
    struct sorted_file old;
    bool done = open_table(patch, &old, error);
    bool appends = old.begin > 0 && day_file_form(patch->path) == COMPRESS_NONE;
    for (size_t i = 0; done && i < patch->count; i++) {
        struct piece *piece = &patch->pieces[i];
        done = place(patch, piece, &old, error);
        appends = appends && (!piece->differs || piece->old_begin == old.end);
    }
    if (done && appends)
        /* A compressed twin, which a kill may have left, would fall behind. */
        done = day_file_convert(patch->out_dir, patch->table->folder, patch->day, COMPRESS_NONE,
                                error) &&
               append(patch, old.end, error);
    else if (done && patch_changed(patch))
        done = replace(patch, &old, error);
    sorted_file_close(&old);
    return done;
}

bool patch_changed(const struct patch *patch)
{
    for (size_t i = 0; i < patch->count; i++) {
        if (patch->pieces[i].differs)
            return true;
    }
    return false;
}
