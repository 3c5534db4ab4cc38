/* Opening an archive: which of its files hold frames of the span, and when. */
#include "core/archive/archive_parts.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/archive/compressed.h"
#include "core/archive/transponders.h"
#include "core/base/array.h"
#include "core/file/path.h"

enum { STRETCH_SLOTS = 200 }; /* of one source, in a format that seeks */

/* The first piece that was met of a day, of those that tell their band. */
struct day_band {
    struct piece piece;
    size_t source;
};

struct file_search {
    struct archive *archive;
    const struct skip_sink *skips;
    struct transponders transponders;
    struct day_band *bands;
    size_t band_count, band_capacity;
    bool warned_misnamed;

    /* Of the file in hand: */
    size_t first_source;
    struct day_set other_tag_listed;
};

enum verdict archive_open_source(const struct archive *archive, const struct source *source,
                                 int *descriptor, struct stat *status, struct error *error)
{
    *descriptor = archive_open_file(source->path, status);
    if (*descriptor < 0)
        return format_judge_fault(errno, error);
    return source->compressed
               ? compressed_cache_swap(archive->cache, source->path, descriptor, status, error)
               : VERDICT_SOUND;
}

static bool holds_slot(const struct archive *archive, int64_t slot)
{
    return slot >= archive->first && slot <= archive->last;
}

/* So that a fleet opens each zip for its own satellite alone. */
static bool is_neighbours_zip(const struct archive *archive, const struct scanned_file *file)
{
    const char *dot = strrchr(file->name, '.');
    return archive->options.owner_of && *file->folder_tag && file->name_slot != NO_SLOT && dot &&
           strcasecmp(dot, format_zip.extension) == 0 &&
           transponders_owner_within(&archive->options, file->folder_tag,
                                     file->name_slot - NAME_LEAD,
                                     file->name_slot + NAME_TRAIL) == OWNER_NEIGHBOUR;
}

static bool meet_file(void *context, const struct scanned_file *file, bool *wanted,
                      struct error *error)
{
    (void)error;
    struct file_search *search = context;
    struct archive *archive = search->archive;
    const struct day_set *name_days = archive->options.name_days;
    archive->name_at = (size_t)(file->name - file->path);
    search->first_source = archive->source_count;
    search->other_tag_listed.count = 0;
    int64_t slot = file->name_slot;
    *wanted = !file->in_folder || slot == NO_SLOT ||
              (name_days ? day_set_holds(name_days, slot_day(slot))
                         : name_is_near(slot, archive->first, archive->last));
    *wanted = *wanted && !is_neighbours_zip(archive, file);
    return true;
}

static void pass_skip(void *context, const struct scanned_file *file, const struct skip *skip)
{
    (void)file;
    const struct file_search *search = context;
    if (search->skips &&
        (!skip->dated || holds_slot(search->archive, slot_of(skip->day, skip->second))))
        search->skips->take(search->skips->context, skip);
}

/* Once for each day, so that a day's list is the same whichever others are opened with it. */
static bool list_other_tag(struct file_search *search, const struct scanned_file *file,
                           int64_t slot, const char *tag, struct error *error)
{
    if (day_set_holds(&search->other_tag_listed, slot_day(slot)))
        return true;
    char reason[2 * TAG_SIZE];
    snprintf(reason, sizeof reason, "holds frames of %s%s",
             *tag ? "another transponder, " : "no named transponder", tag);
    pass_skip(search, file,
              &(struct skip){search->archive->options.station, file->name, "", reason, false, true,
                             slot_day(slot), .second = slot_second(slot)});
    return day_set_add(&search->other_tag_listed, slot_day(slot), error);
}

/* The source that the piece belongs to, which may be a new one. */
static struct source *source_for(struct file_search *search, const struct scanned_file *file,
                                 const struct piece *piece, struct error *error)
{
    struct archive *archive = search->archive;
    if (archive->source_count > search->first_source) {
        struct source *last = &archive->sources[archive->source_count - 1];
        if (!format_list[last->format]->seeks || piece->offset == last->to ||
            llabs(piece->slot - last->first) < STRETCH_SLOTS)
            return last;
    }
    if (!ARRAY_RESERVE(archive->sources, archive->source_capacity, archive->source_count + 1,
                       error))
        return NULL;
    char *path = path_format(error, "%s%c%s", file->path, 0, file->folder_tag);
    if (!path)
        return NULL;
    archive->sources[archive->source_count] = (struct source){.path = path,
                                                              .folder_tag = path + strlen(path) + 1,
                                                              .first = INT64_MAX,
                                                              .last = NO_SLOT,
                                                              .from = piece->offset,
                                                              .format = file->format,
                                                              .compressed = file->compressed};
    return &archive->sources[archive->source_count++];
}

static struct utc_text text_of_slot(int64_t slot)
{
    return utc_format_short((struct utc){slot_day(slot), slot_second(slot)});
}

/* A day's table has no place for the frequency, so it must be of one signal. */
static bool check_band(struct file_search *search, const struct piece *piece, struct error *error)
{
    const struct archive *archive = search->archive;
    size_t after = search->band_count;
    while (after > 0 && slot_day(search->bands[after - 1].piece.slot) != slot_day(piece->slot))
        after--;
    if (after == 0) {
        if (!ARRAY_RESERVE(search->bands, search->band_capacity, search->band_count + 1, error))
            return false;
        search->bands[search->band_count++] = (struct day_band){*piece, archive->source_count - 1};
        return true;
    }
    const struct day_band *met = &search->bands[after - 1];
    return 2 * fabs(piece->centre_hz - met->piece.centre_hz) <
               piece->width_hz + met->piece.width_hz ||
           FAIL_USAGE(error,
                      "it is tuned to %.12g Hz at %s, and %s to %.12g Hz at %s. A day's results "
                      "are of one signal: keep each in an archive of its own, or choose one with "
                      "--from and --to",
                      piece->centre_hz, text_of_slot(piece->slot).text,
                      archive->sources[met->source].path + archive->name_at, met->piece.centre_hz,
                      text_of_slot(met->piece.slot).text);
}

static bool take_piece(void *context, const struct scanned_file *file, const struct piece *piece,
                       const char *tag, struct error *error)
{
    struct file_search *search = context;
    struct archive *archive = search->archive;
    int64_t slot = piece->slot;
    if (!holds_slot(archive, slot))
        return true;
    enum owner owner = transponders_meet(&search->transponders, &archive->options, tag, slot);
    if (owner != OWNER_OURS)
        return owner == OWNER_NEIGHBOUR || list_other_tag(search, file, slot, tag, error);
    if (*tag && !archive->tag) {
        archive->tag = path_format(error, "%s", tag);
        if (!archive->tag)
            return false;
    }

    struct source *source = source_for(search, file, piece, error);
    if (!source || (piece->centre_hz != 0 && !check_band(search, piece, error)))
        return false;
    bool day_known = source->last != NO_SLOT && slot_day(source->last) == slot_day(slot);
    if (!day_known && !day_set_add(&archive->days, slot_day(slot), error))
        return false;
    source->first = slot < source->first ? slot : source->first;
    source->last = slot > source->last ? slot : source->last;
    source->to = piece->offset;
    archive->frames++;
    scan_warn_if_misnamed(file, slot, archive->options.notes, &search->warned_misnamed);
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

/* Recordings that have no position in them would else be mixed, second by second. */
static bool check_one_signal(const struct archive *archive, struct error *error)
{
    for (size_t n = 1; n < archive->source_count; n++) {
        const struct source *source = &archive->sources[n];
        const struct format *format = format_list[source->format];
        const char *name = source->path + archive->name_at;
        for (size_t k = n;
             format->names_conflict && k-- > 0 && archive->sources[k].reach >= source->first;) {
            const struct source *other = &archive->sources[k];
            if (other->format == source->format && other->last >= source->first &&
                format->names_conflict(name, other->path + archive->name_at,
                                       archive->options.station))
                return FAIL_USAGE(error,
                                  "%s and %s are of the same time, and their names show two "
                                  "receivers or two frequencies: give the station its own file, "
                                  "or a folder that holds only its own",
                                  other->path + archive->name_at, name);
        }
    }
    return true;
}

struct archive *archive_open(const struct archive_options *options, const struct skip_sink *skips,
                             struct error *error)
{
    struct archive *archive = array_create(1, sizeof *archive, error);
    if (!archive)
        return NULL;
    archive->options = *options;
    archive->first = slot_from(options->span.from);
    archive->last = slot_to(options->span.to);

    struct file_search search = {.archive = archive, .skips = skips};
    struct scan_visitor visitor = {meet_file, take_piece, NULL, pass_skip, &search};
    archive->cache = compressed_cache_create(error);
    bool done = archive->cache && scan_archive(options, &visitor, error) &&
                transponders_check(&search.transponders, options, error);
    order_sources(archive);
    if (!done || !check_one_signal(archive, error)) {
        error_prefix(error, "the archive of %s", options->station);
        archive_close(&archive);
    }
    free(search.bands);
    day_set_release(&search.other_tag_listed);
    return archive;
}

struct archive *archive_open_supplied(const char *station, const struct frame_supply *supply,
                                      struct error *error)
{
    struct archive *archive = array_create(1, sizeof *archive, error);
    struct source *source = array_create(1, sizeof *source, error);
    char *path = path_format(error, "frames");
    if (!archive || !source || !path) {
        free(archive);
        free(source);
        free(path);
        return NULL;
    }
    *source = (struct source){.path = path, .last = INT64_MAX, .reach = INT64_MAX};
    *archive = (struct archive){.options.station = station,
                                .last = INT64_MAX,
                                .sources = source,
                                .source_count = 1,
                                .frames = supply->count,
                                .supply = supply};
    return archive;
}

void archive_close(struct archive **archive)
{
    if (!*archive)
        return;
    for (size_t n = 0; n < (*archive)->source_count; n++)
        free((*archive)->sources[n].path);
    free((*archive)->sources);
    day_set_release(&(*archive)->days);
    free((*archive)->tag);
    compressed_cache_destroy(&(*archive)->cache);
    free(*archive);
    *archive = NULL;
}

size_t archive_days(const struct archive *archive, const int32_t **days)
{
    *days = archive->days.days;
    return archive->days.count;
}

uint64_t archive_frame_estimate(const struct archive *archive)
{
    return archive->frames;
}

const char *archive_tag(const struct archive *archive)
{
    return archive->tag;
}
