/* Opening an archive: which files it has, and when each holds frames. */
#include "core/archive/catalogue.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "core/archive/walk.h"
#include "core/base/array.h"
#include "core/file/path.h"

enum {
    /* A file with a time in its name is taken to hold frames from a day before it to two days
     * after. That is what lets a short run leave most of a long archive unopened. */
    NAME_LEAD = SLOTS_A_DAY,
    NAME_TRAIL = 2 * SLOTS_A_DAY,
    STRETCH_SLOTS = 200, /* of one source, in a format that seeks */
    MAX_TAGS = 8,        /* named in a message */
};

struct survey {
    struct archive *archive;
    const struct skip_sink *skips;
    struct window window;
    char root_tag[TAG_SIZE];
    char tags[MAX_TAGS][TAG_SIZE]; /* all that were met in the span */
    size_t tag_count;
    size_t misnamed; /* files */
    bool in_folder;

    struct surveyed_file {
        const char *path, *name;
        int64_t name_slot;
        size_t format, first_source;
        char folder_tag[TAG_SIZE];
        struct piece first_piece;
        bool misnamed, other_tag_listed;
    } file;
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

bool archive_wants_tag(const struct archive *archive, const char *tag)
{
    return name_suits_transponder(tag, archive->options.transponder);
}

static void report(const struct survey *survey, const char *name, int64_t slot, const char *member,
                   bool damaged, const char *reason)
{
    const struct archive *archive = survey->archive;
    bool dated = slot != NO_SLOT;
    if (!survey->skips || (dated && (slot < archive->first || slot > archive->last)))
        return;
    struct skip skip = {
        archive->options.station,     name, member, reason, damaged, dated, slot_day(slot),
        dated ? slot_second(slot) : 0};
    survey->skips->take(survey->skips->context, &skip);
}

static void reject_folder(void *context, const char *name, bool damaged, const char *reason)
{
    report(context, name, NO_SLOT, "", damaged, reason);
}

static void reject_part(void *context, int64_t slot, const char *member, size_t length,
                        bool damaged, const char *reason)
{
    const struct survey *survey = context;
    char name[1024];
    snprintf(name, sizeof name, "%.*s", (int)length, member);
    report(survey, survey->file.name, slot == NO_SLOT ? survey->file.name_slot : slot, name,
           damaged, reason);
}

static void meet_tag(struct survey *survey, const char *tag)
{
    for (size_t n = 0; n < survey->tag_count; n++) {
        if (strncasecmp(survey->tags[n], tag, TAG_SIZE - 1) == 0)
            return;
    }
    if (survey->tag_count < MAX_TAGS)
        snprintf(survey->tags[survey->tag_count++], TAG_SIZE, "%s", tag);
}

static bool add_day(struct archive *archive, int32_t day, struct error *error)
{
    size_t at = archive->day_count;
    while (at > 0 && archive->days[at - 1] > day)
        at--;
    if (at > 0 && archive->days[at - 1] == day)
        return true;
    if (!ARRAY_RESERVE(archive->days, archive->day_capacity, archive->day_count + 1, error))
        return false;
    memmove(archive->days + at + 1, archive->days + at, (archive->day_count++ - at) * sizeof day);
    archive->days[at] = day;
    return true;
}

/* The source that the piece belongs to, which may be a new one. */
static struct source *source_for(struct survey *survey, const struct piece *piece,
                                 struct error *error)
{
    struct archive *archive = survey->archive;
    if (archive->source_count == survey->file.first_source) {
        survey->file.first_piece = *piece;
    } else {
        struct source *last = &archive->sources[archive->source_count - 1];
        if (!format_list[last->format]->seeks || piece->offset == last->to ||
            llabs(piece->slot - last->first) < STRETCH_SLOTS)
            return last;
    }
    if (!ARRAY_RESERVE(archive->sources, archive->source_capacity, archive->source_count + 1,
                       error))
        return NULL;
    char *path = path_format(error, "%s", survey->file.path);
    if (!path)
        return NULL;
    archive->sources[archive->source_count] = (struct source){.path = path,
                                                              .first = INT64_MAX,
                                                              .last = NO_SLOT,
                                                              .from = piece->offset,
                                                              .format = survey->file.format};
    return &archive->sources[archive->source_count++];
}

static bool take_piece(void *context, const struct piece *piece, const char *member, size_t length,
                       const char *tag, struct error *error)
{
    (void)member;
    (void)length;
    struct survey *survey = context;
    struct archive *archive = survey->archive;
    struct surveyed_file *file = &survey->file;
    int64_t slot = piece->slot;
    if (slot < archive->first || slot > archive->last)
        return true;
    tag = tag ? tag : file->folder_tag;
    if (*tag)
        meet_tag(survey, tag);
    if (!archive_wants_tag(archive, tag)) {
        char reason[2 * TAG_SIZE];
        snprintf(reason, sizeof reason, "holds frames of another transponder, %s", tag);
        if (!file->other_tag_listed)
            report(survey, file->name, slot, "", false, reason);
        file->other_tag_listed = true;
        return true;
    }
    if (*tag && !archive->tag) {
        archive->tag = path_format(error, "%s", tag);
        if (!archive->tag)
            return false;
    }

    struct source *source = source_for(survey, piece, error);
    if (!source)
        return false;
    bool day_known = source->last != NO_SLOT && slot_day(source->last) == slot_day(slot);
    if (!day_known && !add_day(archive, slot_day(slot), error))
        return false;
    source->first = slot < source->first ? slot : source->first;
    source->last = slot > source->last ? slot : source->last;
    source->to = piece->offset;
    archive->frames++;
    file->misnamed |= file->name_slot != NO_SLOT &&
                      (slot < file->name_slot - NAME_LEAD || slot > file->name_slot + NAME_TRAIL);
    return true;
}

static enum verdict survey_content(struct survey *survey, struct error *error)
{
    struct archive *archive = survey->archive;
    struct surveyed_file *file = &survey->file;
    struct recording recording = {&archive->options, file->name, &survey->window};
    enum verdict verdict = format_choose(&recording, &file->format, error);
    if (verdict != VERDICT_SOUND)
        return verdict;
    const struct format *format = format_list[file->format];
    struct listing listing = {take_piece, reject_part, survey, 0, UINT64_MAX};
    verdict = format->list(&recording, &listing, error);
    if (archive->source_count > file->first_source && !archive->needs_rate_ratio &&
        format->needs_rate_ratio)
        archive->needs_rate_ratio = format->needs_rate_ratio(&recording, &file->first_piece);
    if (file->misnamed && survey->in_folder && survey->misnamed++ == 0)
        note(archive->options.notes, NOTE_WARNING,
             "%s holds frames that are days from the time in its name; they are used, but a run "
             "with --from or --to may miss them unless the file is renamed",
             file->path);
    return verdict;
}

static bool survey_path(struct survey *survey, const char *path, struct error *error)
{
    struct archive *archive = survey->archive;
    const char *name = path + archive->name_at;
    size_t length = strlen(name);
    int64_t slot = name_slot(name, length);
    if (survey->in_folder && slot != NO_SLOT &&
        (slot - NAME_LEAD > archive->last || slot + NAME_TRAIL < archive->first))
        return true;
    survey->file = (struct surveyed_file){
        .path = path, .name = name, .name_slot = slot, .first_source = archive->source_count};
    const char *base = name_base(name, length);
    memcpy(survey->file.folder_tag, survey->root_tag, TAG_SIZE);
    name_transponder(name, (size_t)(base - name), survey->file.folder_tag);

    struct stat status;
    enum verdict verdict;
    int descriptor = archive_open_file(path, &status);
    if (descriptor < 0) {
        verdict = format_judge_fault(errno, error);
    } else {
        window_attach(&survey->window, descriptor, (uint64_t)status.st_size);
        /* macOS leaves a ._NAME beside each file that it copies. */
        verdict = S_ISREG(status.st_mode) && strncmp(base, "._", 2) != 0
                      ? survey_content(survey, error)
                      : UNWANTED(error, "not an ordinary file");
        if (survey->window.fault)
            verdict = format_judge_fault(survey->window.fault, error);
        close(descriptor);
    }
    if (verdict == VERDICT_FAILED)
        return FAIL_AT(error, "%s", path);
    if (verdict != VERDICT_SOUND)
        report(survey, name, slot, "", verdict == VERDICT_DAMAGED, error->text);
    return true;
}

static bool survey_name(void *context, const char *name, struct error *error)
{
    struct survey *survey = context;
    char *path = path_format(error, "%s/%s", survey->archive->options.path, name);
    bool done = path && survey_path(survey, path, error);
    free(path);
    return done;
}

static bool survey_only(struct survey *survey, struct error *error)
{
    const struct archive_options *options = &survey->archive->options;
    char *path = path_format(error, "%s/%s", options->path, options->only);
    bool done =
        path && ((access(path, F_OK) != 0 && errno == ENOENT) || survey_path(survey, path, error));
    free(path);
    return done;
}

static bool survey_all(struct survey *survey, struct error *error)
{
    const char *path = survey->archive->options.path;
    struct stat status;
    if (stat(path, &status) != 0)
        return FAIL_SYSTEM(error, "%s", path);
    size_t length = strlen(path);
    if (!S_ISDIR(status.st_mode)) {
        survey->archive->name_at = (size_t)(name_base(path, length) - path);
        return survey_path(survey, path, error);
    }
    survey->in_folder = true;
    survey->archive->name_at = length + 1;
    while (length > 1 && path[length - 1] == '/')
        length--;
    const char *base = name_base(path, length);
    name_transponder(base, (size_t)(path + length - base), survey->root_tag);
    if (survey->archive->options.only)
        return survey_only(survey, error);
    return walk_folder(path, &(struct walk_visitor){survey_name, reject_folder, survey}, error);
}

static bool check_transponders(const struct survey *survey, struct error *error)
{
    const struct archive_options *options = &survey->archive->options;
    char list[MAX_TAGS * (TAG_SIZE + 2)] = "";
    char *end = list;
    for (size_t n = 0; n < survey->tag_count; n++)
        end = stpcpy(stpcpy(end, n ? ", " : ""), survey->tags[n]);
    size_t wanted = 0;
    bool named_whole = false;
    for (size_t n = 0; n < survey->tag_count; n++) {
        wanted += archive_wants_tag(survey->archive, survey->tags[n]);
        named_whole |= options->transponder && !strcasecmp(survey->tags[n], options->transponder);
    }
    /* The start of a name, such as DVB-S, may fit several. */
    if (wanted > 1 && !named_whole)
        return FAIL_USAGE(error,
                          "%s holds several transponders (%s): choose one with "
                          "satellite.transponder",
                          options->path, list);
    if (survey->tag_count > 0 && !survey->archive->tag)
        note(options->notes, NOTE_WARNING, "%s holds no frames of transponder %s, only of %s",
             options->path, options->transponder, list);
    return true;
}

static int compare_sources(const void *a, const void *b)
{
    const struct source *x = a, *y = b;
    if (x->first != y->first)
        return x->first < y->first ? -1 : 1;
    int order = strcmp(x->path, y->path);
    return order ? order : (x->from > y->from) - (x->from < y->from);
}

static void order_sources(struct archive *archive)
{
    if (archive->source_count > 0)
        qsort(archive->sources, archive->source_count, sizeof(struct source), compare_sources);
    int64_t reach = NO_SLOT;
    for (size_t n = 0; n < archive->source_count; n++) {
        reach = archive->sources[n].last > reach ? archive->sources[n].last : reach;
        archive->sources[n].reach = reach;
    }
}

struct archive *archive_open(const struct archive_options *options, const struct skip_sink *skips,
                             struct error *error)
{
    struct archive *archive = array_create(1, sizeof *archive, error);
    if (!archive)
        return NULL;
    struct utc from = options->span.from, to = options->span.to;
    archive->options = *options;
    archive->first = slot_of(from.day, (int32_t)ceil(from.second));
    archive->last = slot_of(to.day, (int32_t)fmin(to.second, UTC_DAY_S));

    struct survey survey = {.archive = archive, .skips = skips};
    if (survey_all(&survey, error) && check_transponders(&survey, error)) {
        order_sources(archive);
    } else {
        error_prefix(error, "the archive of %s", options->station);
        archive_close(&archive);
    }
    window_release(&survey.window);
    return archive;
}

void archive_close(struct archive **archive)
{
    if (!*archive)
        return;
    for (size_t n = 0; n < (*archive)->source_count; n++)
        free((*archive)->sources[n].path);
    free((*archive)->sources);
    free((*archive)->days);
    free((*archive)->tag);
    free(*archive);
    *archive = NULL;
}

size_t archive_days(const struct archive *archive, const int32_t **days)
{
    *days = archive->days;
    return archive->day_count;
}

uint64_t archive_frame_estimate(const struct archive *archive)
{
    return archive->frames;
}

bool archive_needs_rate_ratio(const struct archive *archive)
{
    return archive->needs_rate_ratio;
}
