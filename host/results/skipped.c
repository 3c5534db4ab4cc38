#include "host/results/skipped.h"

#include <stdlib.h>

#include "core/file/path.h"
#include "core/file/stamp.h"
#include "core/table/table_cell.h"
#include "core/table/table_reader.h"
#include "core/text/text.h"
#include "host/results/checksum.h"

const char *const skip_kind_names[SKIP_KINDS] = {"damaged", "unreadable",  "other_site", "unwanted",
                                                 "alone",   "leap_second", "constant",   "detected",
                                                 "rates",   "misfit",      "no_peak"};

enum skip_kind skip_kind_of(const char *name)
{
    for (enum skip_kind kind = 0; kind < SKIP_KINDS; kind++)
        if (strcmp(name, skip_kind_names[kind]) == 0)
            return kind;
    return SKIP_DAMAGED;
}

static bool append_cell(struct lines *lines, const char *text, struct error *error)
{
    char *cell = table_cell_create(text, error);
    bool done = cell && (!*cell || lines_append(lines, cell, strlen(cell), error)) &&
                lines_append(lines, ",", 1, error);
    free(cell);
    return done;
}

/* Makes a row of the text from `row.at` to the end. */
static bool end_row(struct skipped_list *list, struct skipped_row row, struct error *error)
{
    if (!ARRAY_RESERVE(list->rows, list->capacity, list->count + 1, error))
        return false;
    row.size = list->lines.size - row.at;
    list->rows[list->count++] = row;
    return true;
}

bool skipped_list_add(struct skipped_list *list, const struct skipped_item *item,
                      struct error *error)
{
    if (list->divert) {
        list->divert(list->context, item);
        return true;
    }
    struct lines *lines = &list->lines;
    size_t at = lines->size;
    if (!append_cell(lines, item->station, error) || !append_cell(lines, item->file, error) ||
        !append_cell(lines, item->member, error) || !append_cell(lines, item->reason, error))
        return false;
    int32_t second = item->second < UTC_DAY_S ? item->second : UTC_DAY_S - 1;
    char end[2 * UTC_TEXT_SIZE];
    int size = snprintf(end, sizeof end, "%s,%s\n",
                        item->dated ? utc_format((struct utc){item->day, second}, 0).text : "",
                        skip_kind_names[item->kind]);
    return lines_append(lines, end, (size_t)size, error) &&
           end_row(list, (struct skipped_row){item->day, item->second, at, 0, item->kind}, error);
}

bool skipped_list_copy(struct skipped_list *list, const struct skipped_list *from, size_t row,
                       struct error *error)
{
    struct skipped_row copy = from->rows[row];
    const char *text = from->lines.text + copy.at;
    copy.at = list->lines.size;
    return lines_append(&list->lines, text, copy.size, error) && end_row(list, copy, error);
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

bool skipped_list_write(const struct skipped_list *list, struct day_table *table,
                        struct error *error)
{
    for (size_t i = 0; i < list->count; i++)
        if (!day_table_write(table, list->lines.text + list->rows[i].at, list->rows[i].size, error))
            return false;
    return true;
}

static struct checksum checksum_of_recording(const char *archive, const char *file)
{
    struct error unused;
    char *path = path_is_folder(archive) ? path_format(&unused, "%s/%s", archive, file) : NULL;
    struct checksum checksum = checksum_of_stored(path ? path : archive);
    free(path);
    return checksum;
}

static uint64_t stamp_dated(uint64_t stamp, const struct dated *dated)
{
    for (size_t i = 0; i < dated->count; i++) {
        char text[UTC_TEXT_SIZE + 32];
        snprintf(text, sizeof text, "%s %a",
                 i > 0 ? utc_format_short(dated->steps[i].from).text : "", dated->steps[i].value);
        stamp = stamp_mix(stamp, text_hash(text));
    }
    return stamp;
}

uint64_t skipped_stamp_damage(const struct job *job, int32_t day, bool as_read)
{
    static const char *const columns[] = {"station", "file", "kind"};
    struct error unread;
    char *path = day_file_path(job->out_dir, SKIPPED_FOLDER, day, &unread);
    struct table_reader *table = path ? table_reader_open(path, columns, 3, 3, &unread) : NULL;
    uint64_t stamp = 0, last_files[LIMIT_STATIONS] = {0};
    while (table && table_reader_next(table, &unread) == READ_OK) {
        enum skip_kind kind = skip_kind_of(table_text(table, 2));
        int station = network_find_station(job->network, table_text(table, 0));
        uint64_t file = text_hash(table_text(table, 1)) + kind;
        if (kind > SKIP_OTHER_SITE || station < 0 || last_files[station] == file)
            continue;
        last_files[station] = file;
        const struct station *own = &job->network->stations[station];
        if (kind == SKIP_OTHER_SITE) {
            stamp = stamp_dated(stamp_dated(stamp, &own->latitude_deg), &own->longitude_deg);
            continue;
        }
        struct checksum checksum = {CHECKSUM_UNREADABLE};
        if (!as_read || kind != SKIP_UNREADABLE)
            checksum = checksum_of_recording(own->archive, table_text(table, 1));
        stamp = stamp_mix(stamp, text_hash(checksum.text));
    }
    table_reader_close(&table);
    free(path);
    return stamp;
}

char *skipped_undated_path(const char *out_dir, struct error *error)
{
    return path_format(error, "%s/" SKIPPED_FOLDER "/undated.csv", out_dir);
}

static int compare_texts(const void *left, const void *right, void *text)
{
    const struct skipped_row *a = left;
    const struct skipped_row *b = right;
    /* Each ends with the only line end in it, so neither is a prefix of the other. */
    return memcmp((char *)text + a->at, (char *)text + b->at,
                  a->size < b->size ? a->size : b->size);
}

static bool take_undated(void *context, struct text_line *line, struct error *error)
{
    struct skipped_list *list = context;
    struct skipped_row row = {.at = list->lines.size};
    return line->number == 1 || line->length == 0 ||
           (lines_append(&list->lines, line->text, line->length, error) &&
            lines_append(&list->lines, "\n", 1, error) && end_row(list, row, error));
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
    char *path = skipped_undated_path(out_dir, error);
    struct file_lock *lock = path ? results_lock(out_dir, TDOA_FOLDER, NO_DAY, error) : NULL;
    bool done = lock && (!keep_others || path_is_missing(path) ||
                         text_reader_each(path, take_undated, &all, error));
    done = done && skipped_list_copy_all(&all, list, error) && write_each_once(path, &all, error);
    file_lock_release(&lock);
    skipped_list_release(&all);
    free(path);
    return done;
}
