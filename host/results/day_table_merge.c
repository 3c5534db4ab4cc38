/* Looks at a day's file, and merges its rows with the new ones into a draft. */
#include "host/results/day_table_parts.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/text/text_reader.h"
#include "host/results/keep.h"

enum { TAIL_BYTES = 1 << 14 }; /* holds any two rows */

/* A row's time. Most rows share that of the one before, whose text is then not parsed again. */
struct row_time {
    char text[UTC_TEXT_SIZE];
    size_t size;
    struct utc time;
};

static bool read_time(const struct day_table *table, const char *line, size_t length,
                      struct row_time *time)
{
    const char *end = table->time_first ? memchr(line, ',', length) : memrchr(line, ',', length);
    const char *before =
        end && !table->time_first ? memrchr(line, ',', (size_t)(end - line)) : NULL;
    const char *start = before ? before + 1 : line;
    size_t size = end ? (size_t)(end - start) : 0;
    if (size == 0 || size >= sizeof time->text)
        return false;
    if (size == time->size && memcmp(start, time->text, size) == 0)
        return true;
    *(char *)mempcpy(time->text, start, size) = '\0';
    time->size = utc_parse(time->text, &time->time, NULL) ? size : 0;
    return time->size > 0;
}

static bool find_last_row(struct day_table *table)
{
    char bytes[TAIL_BYTES];
    off_t head = header_size(table), size = table->status.st_size;
    size_t tail = size < TAIL_BYTES ? (size_t)size : TAIL_BYTES;
    if (size <= head || pread(table->descriptor, bytes, (size_t)head, 0) != head ||
        memcmp(bytes, table->header, (size_t)head - 1) != 0 || bytes[head - 1] != '\n' ||
        pread(table->descriptor, bytes, tail, size - (off_t)tail) != (ssize_t)tail ||
        bytes[tail - 1] != '\n')
        return false;
    const char *start = memrchr(bytes, '\n', tail - 1);
    struct row_time time = {0};
    bool found = start && read_time(table, start + 1, (size_t)(bytes + tail - start) - 2, &time);
    table->last = time.time;
    return found;
}

bool day_table_look(struct day_table *table, int32_t *last_second, struct error *error)
{
    /* Only under the lock does the file keep its form. */
    char *path = day_file_path(table->out_dir, table->folder, table->day, error);
    if (!path)
        return false;
    free(table->path);
    table->path = path;
    if (table->descriptor >= 0)
        close(table->descriptor);
    table->descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (table->descriptor < 0 ? errno != ENOENT : fstat(table->descriptor, &table->status) != 0)
        return FAIL_SYSTEM(error, "cannot read %s", path);
    table->can_grow = table->live && table->descriptor >= 0 && find_last_row(table);
    if (last_second)
        *last_second = table->can_grow ? (int32_t)table->last.second : -1;
    return true;
}

/* A pass over the old rows and the new together. */
struct merger {
    struct day_table *table;
    size_t span; /* the first that does not end before the old row */
    bool same_header, refused;
    struct row_time old_time, new_time;
    char *line; /* the next new row, with its line end */
    size_t room;
    ssize_t size; /* negative after the last */
};

static void next_new_row(struct merger *merger)
{
    const struct day_table *table = merger->table;
    merger->size =
        table->rows ? getline(&merger->line, &merger->room, whole_file_stream(table->rows)) : -1;
    if (merger->size > 0)
        read_time(table, merger->line, (size_t)merger->size - 1, &merger->new_time);
}

static bool put_row(struct day_table *table, const char *row, size_t size, struct error *error)
{
    table->draft_has_rows = true;
    return put(table, table->draft, row, size, error);
}

/* Writes the new rows before `time`, and those of that time whose baseline is before `rank`. */
static bool put_new_rows(struct merger *merger, struct utc time, size_t rank, struct error *error)
{
    struct day_table *table = merger->table;
    for (; merger->size > 0; next_new_row(merger)) {
        int order = utc_compare(merger->new_time.time, time);
        if (order > 0 || (order == 0 && (rank == 0 || keep_rank(table->keep, merger->line,
                                                                (size_t)merger->size) > rank)))
            break;
        table->changed = true;
        if (!put_row(table, merger->line, (size_t)merger->size, error))
            return false;
    }
    return true;
}

static bool is_in_a_span(struct merger *merger, struct utc time)
{
    const struct day_table *table = merger->table;
    while (merger->span < table->span_count && utc_compare(table->spans[merger->span].to, time) < 0)
        merger->span++;
    return merger->span < table->span_count && utc_span_holds(table->spans[merger->span], time);
}

static bool merge_old_row(struct merger *merger, struct text_line *line, struct error *error)
{
    struct day_table *table = merger->table;
    struct utc time = merger->old_time.time;
    if (!put_new_rows(merger, time, 0, error))
        return false;
    line->text[line->length] = '\n';
    struct kept_row row = {line->text, line->length + 1, 0};
    if (is_in_a_span(merger, time)) {
        if (merger->size == (ssize_t)row.size && memcmp(merger->line, row.text, row.size) == 0) {
            if (table->keep && !table->live)
                keep_count_replaced(table->keep, time);
            next_new_row(merger);
            return put_row(table, row.text, row.size, error);
        }
        if (!table->keep)
            row.text = NULL;
        else if (!keep_judge(table->keep, time, &row, error))
            return false;
        table->changed |= row.text != line->text;
    }
    merger->refused = row.text && !merger->same_header;
    if (merger->refused)
        return FAIL(error, "the header is not the one that these settings give, as after a change "
                           "of correlator.method or search, and this row would have to stay. Run "
                           "the whole day, with --discard if some of its frames are gone");
    return !row.text || (put_new_rows(merger, time, row.rank, error) &&
                         put_row(table, row.text, row.size, error));
}

static size_t count_commas(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += *text == ',';
    return count;
}

static bool take_header(struct merger *merger, const char *header, struct error *error)
{
    struct day_table *table = merger->table;
    merger->same_header = strcmp(header, table->header) == 0;
    table->changed |= !merger->same_header;
    return !table->keep || keep_start(table->keep, header, error);
}

static bool take_old_line(struct merger *merger, struct text_line *line, struct error *error)
{
    struct day_table *table = merger->table;
    /* A crash tears the line that is being appended. */
    bool torn = !line->ended && count_commas(line->text) < count_commas(table->header);
    table->changed |= !line->ended;
    if (line->length == 0 || torn)
        return true;
    struct utc before = merger->old_time.time;
    bool timed = read_time(table, line->text, line->length, &merger->old_time);
    if (timed && utc_compare(before, merger->old_time.time) <= 0)
        return merge_old_row(merger, line, error);
    merger->old_time = (struct row_time){.time = before};
    return FAIL(error, timed ? "the rows are not in order of time" : "the row has no time");
}

/* Whether the merge goes on without what could not be read. */
static bool salvages(const struct merger *merger, const struct error *error)
{
    struct day_table *table = merger->table;
    if (!table->keep || !table->keep->salvages || error->of_system || merger->refused)
        return false;
    table->keep->unread_lines++;
    return table->changed = true;
}

/* Reads the whole file, however it was saved. */
static bool merge_all(struct merger *merger, struct error *error)
{
    struct day_table *table = merger->table;
    struct text_reader *reader = text_reader_open(table->path, error);
    struct text_line line;
    enum read_result result = READ_FAILED;
    while (reader && (result = text_reader_next(reader, &line, error)) == READ_OK)
        if (!(line.number == 1 ? take_header(merger, line.text, error)
                               : take_old_line(merger, &line, error)) &&
            !salvages(merger, error))
            break;
    text_reader_close(&reader);
    if (result == READ_OK && !error->of_system)
        error_prefix(error, "%s, line %zu", table->path, line.number);
    return (result == READ_END || (result == READ_FAILED && salvages(merger, error))) &&
           put_new_rows(merger, utc_span_all().to, 0, error);
}

/* The file of a table that can grow, up to its size at the look. */
struct old_file {
    FILE *stream;
    char *text;
    size_t room;
    off_t at, size;
};

static bool next_old_line(struct old_file *old, struct text_line *line)
{
    ssize_t size = old->at < old->size ? getline(&old->text, &old->room, old->stream) : -1;
    if (size <= 0)
        return false;
    old->at += size;
    old->text[size - 1] = '\0';
    *line = (struct text_line){old->text, (size_t)size - 1, .ended = true};
    return true;
}

static bool seek_old(struct old_file *old, off_t at)
{
    old->at = at;
    return fseeko(old->stream, at, SEEK_SET) == 0;
}

/* The start of the first row that is not before `time`, by bisection. */
static off_t find_row(const struct day_table *table, struct old_file *old, struct utc time)
{
    off_t low = header_size(table);
    for (off_t high = old->size; low < high;) {
        off_t middle = low + (high - low) / 2;
        struct text_line line;
        struct row_time found = {0};
        if (seek_old(old, middle - 1) && next_old_line(old, &line) && next_old_line(old, &line) &&
            read_time(table, line.text, line.length, &found) && utc_compare(found.time, time) < 0)
            low = old->at;
        else
            high = middle;
    }
    return low;
}

/* Appends to the draft. The kernel copies, and may share the blocks in place of that. */
static bool copy_bytes(struct day_table *table, int from, off_t begin, off_t end,
                       struct error *error)
{
    FILE *draft = whole_file_stream(table->draft);
    off_t to = ftello(draft);
    bool done = fflush(draft) == 0;
    while (done && begin < end)
        done = copy_file_range(from, &begin, fileno(draft), &to, (size_t)(end - begin), 0) > 0;
    table->draft_has_rows = to > header_size(table);
    return (done && fseeko(draft, to, SEEK_SET) == 0) ||
           FAIL_SYSTEM(error, "cannot write %s", table->path);
}

/* The draft so far has the rows that stand for the file's bytes from `begin` to `end`. */
static bool splice_draft(struct day_table *table, off_t begin, off_t end, struct error *error)
{
    struct whole_file *middle = table->draft;
    FILE *rows = whole_file_stream(middle);
    table->draft =
        table->spare ? spare_take(table->spare, table->path, table->descriptor, begin) : NULL;
    if (!table->draft)
        table->draft = day_file_draft(table->out_dir, table->folder, table->day, error);
    table->same = begin;
    FILE *draft = table->draft ? whole_file_stream(table->draft) : NULL;
    /* After the sync the commit, which holds the lock, has little left to wait for. */
    bool done = draft &&
                (fflush(rows) == 0 || FAIL_SYSTEM(error, "cannot write %s", table->path)) &&
                copy_bytes(table, table->descriptor, ftello(draft), begin, error) &&
                copy_bytes(table, fileno(rows), header_size(table), ftello(rows), error) &&
                copy_bytes(table, table->descriptor, end, table->status.st_size, error) &&
                (fdatasync(fileno(draft)) == 0 || errno == EINVAL ||
                 FAIL_SYSTEM(error, "cannot write %s", table->path));
    whole_file_destroy(&middle);
    return done;
}

/* Reads only the rows from the first span to the last, and copies the rest if those change. */
static bool merge_spans(struct merger *merger, struct error *error)
{
    struct day_table *table = merger->table;
    struct old_file old = {fdopen(fcntl(table->descriptor, F_DUPFD_CLOEXEC, 0), "r"),
                           .size = table->status.st_size};
    if (!old.stream)
        return FAIL_SYSTEM(error, "cannot read %s", table->path);
    off_t begin = find_row(table, &old, table->spans[0].from), end = begin;
    bool done = (seek_old(&old, begin) || FAIL_SYSTEM(error, "cannot read %s", table->path)) &&
                take_header(merger, table->header, error);
    for (struct text_line line;
         done && merger->span < table->span_count && next_old_line(&old, &line); end = old.at)
        done = take_old_line(merger, &line, error) ||
               (!error->of_system && FAIL_AT(error, "%s, byte %lld", table->path, (long long)end));
    done = done && (!ferror(old.stream) || FAIL_SYSTEM(error, "cannot read %s", table->path)) &&
           put_new_rows(merger, utc_span_all().to, 0, error);
    free(old.text);
    fclose(old.stream);
    return done && (!table->changed || splice_draft(table, begin, end, error));
}

static bool write_draft(struct day_table *table, struct error *error)
{
    struct merger merger = {table, .old_time.time = utc_span_all().from};
    table->draft = start_file(table, error);
    if (!table->draft)
        return false;
    next_new_row(&merger);
    bool done = table->can_grow ? merge_spans(&merger, error) : merge_all(&merger, error);
    free(merger.line);
    return done && (!table->rows || !ferror(whole_file_stream(table->rows)) ||
                    FAIL_SYSTEM(error, "cannot write %s", table->path));
}

bool day_table_merge(struct day_table *table, struct error *error)
{
    whole_file_destroy(&table->draft);
    table->changed = table->draft_has_rows = false;
    table->plan = NOT_MERGED;
    table->same = 0;
    if (table->keep)
        keep_clear(table->keep);
    if (table->rows && fseeko(whole_file_stream(table->rows), header_size(table), SEEK_SET) != 0)
        return FAIL_SYSTEM(error, "cannot write %s", table->path);
    struct utc_span day = utc_span_of_day(table->day);
    bool replaces_all = !table->keep && table->span_count > 0 &&
                        utc_span_holds(table->spans[0], day.from) &&
                        utc_span_holds(table->spans[0], day.to);
    if (table->span_count == 0 ||
        (table->can_grow && utc_compare(table->last, table->spans[0].from) < 0 &&
         access(table->path, W_OK) == 0)) {
        table->plan = TO_APPEND;
        table->changed = table->size > 0;
    } else if (table->descriptor < 0 || replaces_all) {
        table->plan = TO_REPLACE;
        table->changed = table->size > 0 || table->descriptor >= 0;
    } else if (write_draft(table, error)) {
        table->plan = DRAFTED;
    }
    return table->plan != NOT_MERGED;
}

bool day_table_settle(struct day_table *table, struct error *error)
{
    struct stat now;
    if (table->plan != NOT_MERGED && table->descriptor >= 0 && stat(table->path, &now) == 0 &&
        now.st_ino == table->status.st_ino) {
        off_t known = table->status.st_size;
        table->status.st_size = now.st_size;
        if (now.st_size == known)
            return true;
        if (table->plan == DRAFTED && table->can_grow && now.st_size > known &&
            utc_difference_s(table->spans[table->span_count - 1].to, table->last) < 1)
            return !table->changed ||
                   copy_bytes(table, table->descriptor, known, now.st_size, error);
    }
    return day_table_look(table, NULL, error) && day_table_merge(table, error);
}
