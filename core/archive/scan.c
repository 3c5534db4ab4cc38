#include "core/archive/scan.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/archive/compressed.h"
#include "core/archive/walk.h"
#include "core/base/array.h"
#include "core/file/path.h"
#include "core/text/text.h"

enum { REMEMBERED_DAYS = 64 };

struct scan {
    const struct archive_options *options;
    const struct scan_visitor *visitor;
    struct file_view view;
    char root_tag[TAG_SIZE];
    size_t name_at; /* where the relative name starts in a path */
    bool in_folder;
    struct scanned_file file;
};

int archive_open_file(const char *path, struct stat *status)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (descriptor >= 0 && fstat(descriptor, status) != 0) {
        close(descriptor);
        return -1;
    }
    return descriptor;
}

void scan_warn_if_misnamed(const struct scanned_file *file, int64_t slot, const struct notes *notes,
                           bool *warned)
{
    if (*warned || !file->in_folder || file->name_slot == NO_SLOT ||
        (slot >= file->name_slot - NAME_LEAD && slot <= file->name_slot + NAME_TRAIL))
        return;
    *warned = true;
    note(notes, NOTE_WARNING,
         "%s holds frames that are days from the time in its name; they are used, but a run "
         "with --from or --to may miss them unless the file is renamed",
         file->path);
}

int64_t slot_from(struct utc from)
{
    return slot_of(from.day, (int32_t)ceil(from.second));
}

int64_t slot_to(struct utc to)
{
    return slot_of(to.day, (int32_t)fmin(to.second, UTC_DAY_S));
}

static void report(const struct scan *scan, int64_t slot, const char *member, bool damaged,
                   bool unreadable, const char *reason)
{
    bool dated = slot != NO_SLOT;
    struct skip skip = {scan->options->station,
                        scan->file.name,
                        member,
                        reason,
                        damaged,
                        dated,
                        slot_day(slot),
                        dated ? slot_second(slot) : 0,
                        .unreadable = unreadable};
    scan->visitor->skip(scan->visitor->context, &scan->file, &skip);
}

static void reject_folder(void *context, const char *name, bool damaged, const char *reason)
{
    const struct scan *scan = context;
    struct skip skip = {scan->options->station, name, "", reason, .damaged = damaged};
    scan->visitor->skip(scan->visitor->context, NULL, &skip);
}

static void reject_part(void *context, int64_t slot, const char *member, size_t length,
                        bool damaged, const char *reason)
{
    const struct scan *scan = context;
    char name[1024];
    snprintf(name, sizeof name, "%.*s", (int)length, member);
    report(scan, slot == NO_SLOT ? scan->file.name_slot : slot, name, damaged, false, reason);
}

static bool take_piece(void *context, const struct piece *piece, const char *member, size_t length,
                       const char *tag, struct error *error)
{
    (void)member;
    (void)length;
    const struct scan *scan = context;
    return scan->visitor->take(scan->visitor->context, &scan->file, piece,
                               tag ? tag : scan->file.folder_tag, error);
}

static enum verdict scan_content(struct scan *scan, struct error *error)
{
    struct scanned_file *file = &scan->file;
    struct recording recording = {scan->options, file->name, &scan->view};
    enum verdict verdict = format_choose(&recording, &file->format, error);
    if (verdict != VERDICT_SOUND)
        return verdict;
    struct listing listing = {take_piece, reject_part, scan, 0, UINT64_MAX};
    verdict = format_list[file->format]->list(&recording, &listing, error);
    if (scan->visitor->leave)
        scan->visitor->leave(scan->visitor->context, file);
    return verdict;
}

static enum verdict scan_unpacked(struct scan *scan, struct error *error)
{
    scan->file.compressed = compressed_recognise(scan->file.name, &scan->view);
    if (!scan->file.compressed)
        return scan_content(scan, error);
    enum verdict verdict = compressed_unpack(scan->file.path, &scan->view, error);
    if (verdict == VERDICT_DAMAGED || verdict == VERDICT_UNWANTED)
        note(scan->options->notes, NOTE_WARNING, "the archive of %s: %s: %s",
             scan->options->station, scan->file.name, error->text);
    if (verdict != VERDICT_SOUND)
        return verdict;
    verdict = scan_content(scan, error);
    close(scan->view.descriptor);
    return verdict;
}

static enum verdict scan_file(struct scan *scan, const char *base, struct error *error)
{
    struct stat *status = &scan->file.status;
    int descriptor = archive_open_file(scan->file.path, status);
    if (descriptor < 0)
        return format_judge_fault(errno, error);
    file_view_attach(&scan->view, descriptor, (uint64_t)status->st_size);
    /* macOS leaves a ._NAME beside each file that it copies. */
    enum verdict verdict = S_ISREG(status->st_mode) && strncmp(base, "._", 2) != 0
                               ? scan_unpacked(scan, error)
                               : UNWANTED(error, "not an ordinary file");
    if (scan->view.fault)
        verdict = format_judge_fault(scan->view.fault, error);
    close(descriptor);
    return verdict;
}

static bool scan_path(struct scan *scan, const char *path, struct error *error)
{
    struct scanned_file *file = &scan->file;
    const char *name = path + scan->name_at;
    size_t length = strlen(name);
    *file =
        (struct scanned_file){path, name, name_slot(name, length), .in_folder = scan->in_folder};
    const char *base = name_base(name, length);
    memcpy(file->folder_tag, scan->root_tag, TAG_SIZE);
    name_transponder(name, (size_t)(base - name), file->folder_tag);
    bool wanted = false;
    if (!scan->visitor->meet(scan->visitor->context, file, &wanted, error))
        return false;
    enum verdict verdict = wanted ? scan_file(scan, base, error) : VERDICT_SOUND;
    if (verdict == VERDICT_FAILED)
        return FAIL_AT(error, "%s", path);
    if (verdict != VERDICT_SOUND)
        report(scan, file->name_slot, "", verdict == VERDICT_DAMAGED, error->of_system,
               error->text);
    return true;
}

static bool scan_name(void *context, const char *name, struct error *error)
{
    struct scan *scan = context;
    return scan_path(scan, path_print("%s/%s", scan->options->path, name).text, error);
}

void archive_names_release(struct archive_names *names)
{
    for (size_t i = 0; i < names->count; i++)
        free(names->all[i].name);
    free(names->all);
    *names = (struct archive_names){0};
}

static bool scan_and_remember(void *context, const char *name, struct error *error)
{
    const struct scan *scan = context;
    struct archive_names *names = scan->options->names;
    if (!scan_name(context, name, error))
        return false;
    if (!name_is_near(scan->file.name_slot, names->first, names->end))
        return true;
    char *copy = ARRAY_RESERVE(names->all, names->capacity, names->count + 1, error)
                     ? text_copy(name, error)
                     : NULL;
    if (copy)
        names->all[names->count++] = (struct archive_name){copy, scan->file.name_slot};
    return copy != NULL;
}

/* A folder that cannot be read is reported only when the names are listed. */
static bool scan_by_names(struct scan *scan, struct error *error)
{
    const struct archive_options *options = scan->options;
    struct archive_names *names = options->names;
    int64_t first = slot_from(options->span.from), last = slot_to(options->span.to);
    bool done = true;
    if (first >= names->first && last < names->end) {
        for (size_t i = 0; done && i < names->count; i++)
            done = !name_is_near(names->all[i].slot, first, last) ||
                   scan_name(scan, names->all[i].name, error);
        return done;
    }
    archive_names_release(names);
    names->first = first;
    names->end = last + (int64_t)REMEMBERED_DAYS * SLOTS_A_DAY;
    done = walk_folder(options->path,
                       &(struct walk_visitor){scan_and_remember, reject_folder, scan}, error);
    if (!done)
        names->end = names->first;
    return done;
}

static bool scan_only(struct scan *scan, struct error *error)
{
    struct path_text path = path_print("%s/%s", scan->options->path, scan->options->only);
    return path_is_missing(path.text) || scan_path(scan, path.text, error);
}

static bool scan_all(struct scan *scan, struct error *error)
{
    const char *path = scan->options->path;
    struct stat status;
    if (stat(path, &status) != 0)
        return FAIL_SYSTEM(error, "%s", path);
    size_t length = strlen(path);
    if (!S_ISDIR(status.st_mode)) {
        scan->name_at = (size_t)(name_base(path, length) - path);
        return scan_path(scan, path, error);
    }
    scan->in_folder = true;
    scan->name_at = length + 1;
    while (length > 1 && path[length - 1] == '/')
        length--;
    const char *base = name_base(path, length);
    name_transponder(base, (size_t)(path + length - base), scan->root_tag);
    if (scan->options->only)
        return scan_only(scan, error);
    if (scan->options->names)
        return scan_by_names(scan, error);
    return walk_folder(path, &(struct walk_visitor){scan_name, reject_folder, scan}, error);
}

bool scan_archive(const struct archive_options *options, const struct scan_visitor *visitor,
                  struct error *error)
{
    struct scan scan = {.options = options, .visitor = visitor};
    bool done = scan_all(&scan, error);
    file_view_release(&scan.view);
    return done;
}
