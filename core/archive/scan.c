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
#include "core/file/path.h"

struct survey {
    const struct archive_options *options;
    const struct survey_visitor *visitor;
    struct window window;
    char root_tag[TAG_SIZE];
    size_t name_at; /* where the relative name starts in a path */
    bool in_folder;
    struct surveyed_file file;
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

bool surveyed_file_is_misnamed(const struct surveyed_file *file, int64_t slot)
{
    return file->in_folder && file->name_slot != NO_SLOT &&
           (slot < file->name_slot - NAME_LEAD || slot > file->name_slot + NAME_TRAIL);
}

void surveyed_file_warn_misnamed(const struct surveyed_file *file, const struct notes *notes)
{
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

static void report(const struct survey *survey, int64_t slot, const char *member, bool damaged,
                   bool unreadable, const char *reason)
{
    bool dated = slot != NO_SLOT;
    struct skip skip = {survey->options->station,
                        survey->file.name,
                        member,
                        reason,
                        damaged,
                        dated,
                        slot_day(slot),
                        dated ? slot_second(slot) : 0,
                        .unreadable = unreadable};
    survey->visitor->skip(survey->visitor->context, &survey->file, &skip);
}

static void reject_folder(void *context, const char *name, bool damaged, const char *reason)
{
    const struct survey *survey = context;
    struct skip skip = {survey->options->station, name, "", reason, .damaged = damaged};
    survey->visitor->skip(survey->visitor->context, NULL, &skip);
}

static void reject_part(void *context, int64_t slot, const char *member, size_t length,
                        bool damaged, const char *reason)
{
    const struct survey *survey = context;
    char name[1024];
    snprintf(name, sizeof name, "%.*s", (int)length, member);
    report(survey, slot == NO_SLOT ? survey->file.name_slot : slot, name, damaged, false, reason);
}

static bool take_piece(void *context, const struct piece *piece, const char *member, size_t length,
                       const char *tag, struct error *error)
{
    (void)member;
    (void)length;
    const struct survey *survey = context;
    return survey->visitor->take(survey->visitor->context, &survey->file, piece,
                                 tag ? tag : survey->file.folder_tag, error);
}

static enum verdict survey_content(struct survey *survey, struct error *error)
{
    struct surveyed_file *file = &survey->file;
    struct recording recording = {survey->options, file->name, &survey->window};
    enum verdict verdict = format_choose(&recording, &file->format, error);
    if (verdict != VERDICT_SOUND)
        return verdict;
    struct listing listing = {take_piece, reject_part, survey, 0, UINT64_MAX};
    verdict = format_list[file->format]->list(&recording, &listing, error);
    if (survey->visitor->leave)
        survey->visitor->leave(survey->visitor->context, file, &recording);
    return verdict;
}

static enum verdict survey_unpacked(struct survey *survey, struct error *error)
{
    survey->file.compressed = compressed_recognise(survey->file.name, &survey->window);
    if (!survey->file.compressed)
        return survey_content(survey, error);
    enum verdict verdict = compressed_unpack(survey->file.path, &survey->window, error);
    if (verdict == VERDICT_DAMAGED || verdict == VERDICT_UNWANTED)
        note(survey->options->notes, NOTE_WARNING, "the archive of %s: %s: %s",
             survey->options->station, survey->file.name, error->text);
    if (verdict != VERDICT_SOUND)
        return verdict;
    verdict = survey_content(survey, error);
    close(survey->window.descriptor);
    return verdict;
}

static enum verdict survey_file(struct survey *survey, const char *base, struct error *error)
{
    struct stat *status = &survey->file.status;
    int descriptor = archive_open_file(survey->file.path, status);
    if (descriptor < 0)
        return format_judge_fault(errno, error);
    window_attach(&survey->window, descriptor, (uint64_t)status->st_size);
    /* macOS leaves a ._NAME beside each file that it copies. */
    enum verdict verdict = S_ISREG(status->st_mode) && strncmp(base, "._", 2) != 0
                               ? survey_unpacked(survey, error)
                               : UNWANTED(error, "not an ordinary file");
    if (survey->window.fault)
        verdict = format_judge_fault(survey->window.fault, error);
    close(descriptor);
    return verdict;
}

static bool survey_path(struct survey *survey, const char *path, struct error *error)
{
    struct surveyed_file *file = &survey->file;
    const char *name = path + survey->name_at;
    size_t length = strlen(name);
    *file =
        (struct surveyed_file){path, name, name_slot(name, length), .in_folder = survey->in_folder};
    const char *base = name_base(name, length);
    memcpy(file->folder_tag, survey->root_tag, TAG_SIZE);
    name_transponder(name, (size_t)(base - name), file->folder_tag);
    bool wanted = false;
    if (!survey->visitor->meet(survey->visitor->context, file, &wanted, error))
        return false;
    enum verdict verdict = wanted ? survey_file(survey, base, error) : VERDICT_SOUND;
    if (verdict == VERDICT_FAILED)
        return FAIL_AT(error, "%s", path);
    if (verdict != VERDICT_SOUND)
        report(survey, file->name_slot, "", verdict == VERDICT_DAMAGED, error->of_system,
               error->text);
    return true;
}

static bool survey_name(void *context, const char *name, struct error *error)
{
    struct survey *survey = context;
    char *path = path_format(error, "%s/%s", survey->options->path, name);
    bool done = path && survey_path(survey, path, error);
    free(path);
    return done;
}

static bool survey_only(struct survey *survey, struct error *error)
{
    char *path = path_format(error, "%s/%s", survey->options->path, survey->options->only);
    bool done = path && (path_is_missing(path) || survey_path(survey, path, error));
    free(path);
    return done;
}

static bool survey_all(struct survey *survey, struct error *error)
{
    const char *path = survey->options->path;
    struct stat status;
    if (stat(path, &status) != 0)
        return FAIL_SYSTEM(error, "%s", path);
    size_t length = strlen(path);
    if (!S_ISDIR(status.st_mode)) {
        survey->name_at = (size_t)(name_base(path, length) - path);
        return survey_path(survey, path, error);
    }
    survey->in_folder = true;
    survey->name_at = length + 1;
    while (length > 1 && path[length - 1] == '/')
        length--;
    const char *base = name_base(path, length);
    name_transponder(base, (size_t)(path + length - base), survey->root_tag);
    if (survey->options->only)
        return survey_only(survey, error);
    return walk_folder(path, &(struct walk_visitor){survey_name, reject_folder, survey}, error);
}

bool survey_archive(const struct archive_options *options, const struct survey_visitor *visitor,
                    struct error *error)
{
    struct survey survey = {.options = options, .visitor = visitor};
    bool done = survey_all(&survey, error);
    window_release(&survey.window);
    return done;
}
