/* Reading the frames of one second, and choosing between them. */
#include "core/archive/archive_parts.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/base/limits.h"
#include "core/base/parallel.h"
#include "core/base/random.h"
#include "core/frame/record.h"
#include "core/frame/site.h"
#include "core/frame/timing.h"

/* Only a frame this far from the station's place has its block searched for a nearer one, because
 * that reads the block twice, and a place typed to two decimals can be 800 m out. */
static const double SUSPECT_M = 1000;

/* So many stations are read ahead. More would push each other out of the second-level cache. */
enum { VIEWS = 8 };

struct open_file {
    ino_t inode;
    dev_t device;
    int descriptor;
    int64_t needed_until; /* the last slot of an unpacked copy; INT64_MAX for any other file */
};

/* A frame that shares its second with others. */
struct candidate {
    const struct index_entry *entry;
    uint32_t checksum;
    struct geodetic site;
    double centre_hz, rate_hz;
};

struct archive_reader {
    struct file_view views[VIEWS];
    size_t views_turned;
    void *decoders[FORMAT_COUNT];
    void *supply_room;
    struct open_file files[LIMIT_STATIONS];
    size_t file_count, file_limit;
    struct random random;
    struct candidate *candidates;
    size_t candidate_count, candidate_capacity;
};

struct archive_reader *archive_reader_create(struct error *error)
{
    struct archive_reader *reader = array_create(1, sizeof *reader, error);
    if (!reader)
        return NULL;
    /* Opening a file costs about as much as reading a frame from a log, so files stay open. A
     * reader on each core then takes at most a quarter of the descriptors allowed. */
    struct rlimit limit = {0};
    getrlimit(RLIMIT_NOFILE, &limit);
    rlim_t share = limit.rlim_cur / 4 / parallel_cores();
    reader->file_limit = share < 1 ? 1 : share > LIMIT_STATIONS ? LIMIT_STATIONS : (size_t)share;
    return reader;
}

void archive_reader_destroy(struct archive_reader **reader)
{
    if (!*reader)
        return;
    for (size_t n = 0; n < FORMAT_COUNT; n++) {
        if ((*reader)->decoders[n])
            format_list[n]->decoder_destroy((*reader)->decoders[n]);
    }
    for (size_t n = 0; n < (*reader)->file_count; n++)
        close((*reader)->files[n].descriptor);
    for (size_t n = 0; n < VIEWS; n++)
        file_view_release(&(*reader)->views[n]);
    free((*reader)->supply_room);
    free((*reader)->candidates);
    free(*reader);
    *reader = NULL;
}

static void close_file(struct archive_reader *reader, size_t n)
{
    for (struct file_view *view = reader->views; view < reader->views + VIEWS; view++)
        if (view->descriptor == reader->files[n].descriptor)
            file_view_attach(view, -1, 0);
    close(reader->files[n].descriptor);
    reader->files[n] = reader->files[--reader->file_count];
}

static struct file_view *view_of(struct archive_reader *reader, int descriptor, uint64_t size)
{
    for (struct file_view *view = reader->views; view < reader->views + VIEWS; view++)
        if (view->descriptor == descriptor && view->file_size == size && !view->fault)
            return view;
    struct file_view *view = &reader->views[reader->views_turned++ % VIEWS];
    file_view_attach(view, descriptor, size);
    return view;
}

/* Gives a view of the entry's file. */
static enum verdict turn_to(struct archive_reader *reader, const struct archive_index *index,
                            const struct index_entry *entry, struct file_view **view,
                            struct error *error)
{
    const struct indexed_file *file = &index->files[entry->file];
    for (size_t n = reader->file_count; n-- > 0;) {
        if (reader->files[n].inode == file->inode && reader->files[n].device == file->device) {
            *view = view_of(reader, reader->files[n].descriptor, file->size);
            return VERDICT_SOUND;
        }
    }
    /* A copy takes room on disk for as long as it is open. */
    for (size_t n = reader->file_count; n-- > 0;) {
        if (reader->files[n].needed_until < entry->piece.slot)
            close_file(reader, n);
    }
    /* Stations are read in turn, so the least recently used file is the next one needed. */
    if (reader->file_count == reader->file_limit)
        close_file(reader, random_bits(&reader->random) % reader->file_limit);
    struct stat status;
    int descriptor;
    enum verdict verdict =
        archive_open_source(index->archive, file->source, &descriptor, &status, error);
    if (verdict != VERDICT_SOUND)
        return verdict;
    reader->files[reader->file_count++] =
        (struct open_file){status.st_ino, status.st_dev, descriptor,
                           file->source->compressed ? file->source->last : INT64_MAX};
    *view = view_of(reader, descriptor, file->size);
    return VERDICT_SOUND;
}

static struct skip origin_of(const struct archive_index *index, const struct index_entry *entry)
{
    return (struct skip){.station = index->archive->options.station,
                         .file = index->files[entry->file].source->path + index->archive->name_at,
                         .member = index->members + entry->member_at,
                         .reason = "",
                         .dated = true,
                         .day = index->day,
                         .second = slot_second(entry->piece.slot)};
}

static void report(const struct archive_index *index, const struct index_entry *entry, bool damaged,
                   bool unreadable, const char *reason, const struct skip_sink *skips)
{
    struct skip skip = origin_of(index, entry);
    skip.damaged = damaged;
    skip.unreadable = unreadable;
    skip.reason = reason;
    if (skips)
        skips->take(skips->context, &skip);
}

static enum verdict decode(struct archive_reader *reader, const struct archive_index *index,
                           const struct index_entry *entry, struct frame *frame,
                           struct error *error)
{
    const struct archive *archive = index->archive;
    const struct indexed_file *file = &index->files[entry->file];
    const struct format *format = format_list[file->source->format];
    struct skip origin = origin_of(index, entry);
    struct recording recording = {&archive->options, origin.file, NULL};
    bool lent = archive->tag && !archive->options.every_transponder; /* to a frame without one */
    *frame = (struct frame){.station = origin.station,
                            .day = origin.day,
                            .second = origin.second,
                            .tag = entry->tag_at ? index->members + entry->tag_at
                                   : lent        ? archive->tag
                                                 : "",
                            .scale = 1,
                            .satellites = NAN,
                            .gps = {NAN, NAN, NAN},
                            .header = ""};
    if (archive->supply)
        return archive->supply->read(archive->supply->context, entry->piece.offset,
                                     &reader->supply_room, frame, error);

    void **decoder = &reader->decoders[file->source->format];
    if (!*decoder)
        *decoder = format->decoder_create(error);
    if (!*decoder)
        return VERDICT_FAILED;
    enum verdict verdict = turn_to(reader, index, entry, &recording.view, error);
    if (verdict != VERDICT_SOUND)
        return verdict;
    verdict = format->read(*decoder, &recording, &entry->piece, origin.member, frame, error);
    frame->station = origin.station;
    if (verdict == VERDICT_SOUND && !frame_check_timing(frame, error))
        verdict = VERDICT_DAMAGED;
    return recording.view->fault ? format_judge_fault(recording.view->fault, error) : verdict;
}

static bool is_constant(const struct frame *frame)
{
    assert(frame->samples);
    size_t size = frame_bytes(frame);
    size_t step = sample_size(frame->type) * (frame->kind == FRAME_IQ ? 2 : 1);
    /* The first sample of a detected frame is 0 by definition. */
    size_t first = frame->kind == FRAME_DETECTED && frame->count > 1 ? step : 0;
    const char *bytes = (const char *)frame->samples + first;
    return memcmp(bytes, bytes + step, size - first - step) == 0;
}

/* READ_END for an entry that was reported instead. */
static enum read_result read_entry(struct archive_reader *reader, const struct archive_index *index,
                                   const struct index_entry *entry, bool constant_too,
                                   struct frame *frame, const struct skip_sink *skips,
                                   struct error *error)
{
    enum verdict verdict = decode(reader, index, entry, frame, error);
    if (verdict == VERDICT_SOUND && !constant_too && is_constant(frame))
        verdict = DAMAGED(error, "the frame is constant: its samples have no variance");
    if (verdict == VERDICT_SOUND)
        return READ_OK;
    if (verdict == VERDICT_FAILED) {
        error_prefix(error, "%s", index->files[entry->file].source->path);
        return READ_FAILED;
    }
    report(index, entry, verdict == VERDICT_DAMAGED, error->of_system, error->text, skips);
    return READ_END;
}

static size_t entries_of(const struct archive_index *index, int32_t second, size_t *first)
{
    size_t end = *first = archive_index_find(index, second);
    while (end < index->entry_count &&
           index->entries[end].piece.slot == slot_of(index->day, second))
        end++;
    return end - *first;
}

/* Leaves the differing frames in reader->candidates, and gives each to `frames` unless that is
 * NULL. */
static bool find_candidates(struct archive_reader *reader, const struct archive_index *index,
                            int32_t second, const struct frame_sink *frames,
                            const struct skip_sink *skips, struct error *error)
{
    size_t first, count = entries_of(index, second, &first);
    reader->candidate_count = 0;
    if (count > 0 && !ARRAY_RESERVE(reader->candidates, reader->candidate_capacity, count, error))
        return false;
    for (size_t n = first; n < first + count; n++) {
        const struct index_entry *entry = &index->entries[n];
        struct frame frame;
        enum read_result result =
            read_entry(reader, index, entry, frames != NULL, &frame, skips, error);
        if (result == READ_FAILED)
            return false;
        if (result == READ_END)
            continue;
        reader->candidates[reader->candidate_count] =
            (struct candidate){entry, record_frame_checksum(&frame), frame_site(&frame),
                               frame.centre_hz, frame.rate_hz};
        size_t twin = 0;
        while (reader->candidates[twin].checksum !=
               reader->candidates[reader->candidate_count].checksum)
            twin++;
        if (twin < reader->candidate_count) {
            report(index, entry, false, false, "a duplicate: the same frame is there twice", skips);
            continue;
        }
        reader->candidate_count++;
        if (frames && !frames->take(frames->context, &frame, error))
            return false;
    }
    return true;
}

/* From the station's place in the settings; NaN if either is unknown. */
static double distance_m(const struct archive_index *index, int32_t second, struct geodetic site)
{
    const struct archive_options *options = &index->archive->options;
    if (!options->place_at)
        return NAN;
    return geodesy_distance_m(
        site, options->place_at(options->place_context, (struct utc){index->day, second}));
}

/* The settings need not be exact: the site that is clearly the nearer one matches them. */
static bool is_elsewhere(double own_m, double nearest_m)
{
    return own_m > 2 * nearest_m + SITE_RADIUS_M;
}

static void report_site(const struct archive_index *index, const struct index_entry *entry,
                        struct geodetic site, const char *why, const struct skip_sink *skips)
{
    char reason[256];
    snprintf(reason, sizeof reason,
             "frames come from two sites: this one is from latitude %.4f, longitude %.4f, and %s",
             site.latitude_deg, site.longitude_deg, why);
    struct skip skip = origin_of(index, entry);
    skip.damaged = skip.other_site = true;
    skip.reason = reason;
    if (skips)
        skips->take(skips->context, &skip);
}

#define OTHER_MATCHES "the other matches the settings"

/* Reports the candidates that are not from the station's site, and takes them off the list. */
static void drop_other_sites(struct archive_reader *reader, const struct archive_index *index,
                             int32_t second, const struct skip_sink *skips)
{
    struct candidate *candidates = reader->candidates;
    double nearest_m = NAN;
    for (size_t n = 0; n < reader->candidate_count; n++)
        nearest_m = fmin(nearest_m, distance_m(index, second, candidates[n].site));
    size_t kept = 0;
    bool undecided = false;
    for (size_t n = 0; n < reader->candidate_count; n++) {
        if (is_elsewhere(distance_m(index, second, candidates[n].site), nearest_m)) {
            report_site(index, candidates[n].entry, candidates[n].site, OTHER_MATCHES, skips);
            continue;
        }
        for (size_t k = 0; k < kept; k++)
            undecided |= geodesy_distance_m(candidates[k].site, candidates[n].site) > SUSPECT_M;
        candidates[kept++] = candidates[n];
    }
    for (size_t n = 0; undecided && n < kept; n++)
        report_site(index, candidates[n].entry, candidates[n].site,
                    "the station's position in the settings does not say which is right", skips);
    reader->candidate_count = undecided ? 0 : kept;
}

/* If the candidates are tuned to different signals, reports and drops them all. */
static void drop_two_signals(struct archive_reader *reader, const struct archive_index *index,
                             const struct skip_sink *skips)
{
    double low_hz = INFINITY, high_hz = -INFINITY, rate_hz = INFINITY;
    for (size_t n = 0; n < reader->candidate_count; n++) {
        const struct candidate *candidate = &reader->candidates[n];
        if (candidate->centre_hz == 0)
            continue;
        low_hz = fmin(low_hz, candidate->centre_hz);
        high_hz = fmax(high_hz, candidate->centre_hz);
        rate_hz = fmin(rate_hz, candidate->rate_hz);
    }
    if (high_hz - low_hz < rate_hz / 2)
        return;
    char reason[256];
    snprintf(reason, sizeof reason,
             "this second has frames of two signals, at %.12g and %.12g Hz: keep each in an "
             "archive of its own",
             low_hz, high_hz);
    for (size_t n = 0; n < reader->candidate_count; n++)
        report(index, reader->candidates[n].entry, true, false, reason, skips);
    reader->candidate_count = 0;
}

/* The candidate with the lowest checksum, or NULL; the others are reported. */
static const struct index_entry *choose_candidate(const struct archive_reader *reader,
                                                  const struct archive_index *index,
                                                  const struct skip_sink *skips)
{
    const struct candidate *best = NULL;
    for (size_t n = 0; n < reader->candidate_count; n++) {
        if (!best || reader->candidates[n].checksum < best->checksum)
            best = &reader->candidates[n];
    }
    for (size_t n = 0; n < reader->candidate_count; n++) {
        if (&reader->candidates[n] != best)
            report(index, reader->candidates[n].entry, true, false,
                   "a duplicate second: a different frame with a lower checksum is used", skips);
    }
    return best ? best->entry : NULL;
}

/* Lowers `*nearest_m` to the distance of the block's nearest frame. It takes the whole block,
 * whatever the archive's span, so that a run over a part gives the rows of a run over all. */
static bool search_block(struct archive_reader *reader, const struct archive *archive, int32_t day,
                         int32_t first, double *nearest_m, struct error *error)
{
    int32_t last = first + BLOCK_S - 1;
    struct archive *wider = NULL;
    if (archive->first > slot_of(day, first) || archive->last < slot_of(day, last) ||
        archive->options.cursor) {
        struct archive_options options = archive->options;
        options.span = (struct utc_span){{day, first}, {day, last}};
        options.name_days = NULL;
        options.notes = NULL;
        options.cursor = NULL; /* other readers may be searching too */
        archive = wider = archive_open(&options, NULL, error);
    }
    struct archive_index *block =
        archive ? archive_index_create(archive, day, first, last, error) : NULL;
    bool done = block != NULL;
    for (size_t n = 0; done && n < block->entry_count; n++) {
        struct frame frame;
        enum read_result result =
            read_entry(reader, block, &block->entries[n], true, &frame, NULL, error);
        if (result == READ_OK)
            *nearest_m = fmin(*nearest_m, distance_m(block, frame.second, frame_site(&frame)));
        done = result != READ_FAILED;
    }
    archive_index_destroy(&block);
    archive_close(&wider);
    return done;
}

/* As read_entry, but a frame is left out if its block shows that the station is elsewhere. */
static enum read_result read_own_site(struct archive_reader *reader,
                                      const struct archive_index *index,
                                      const struct index_entry *entry, struct frame *frame,
                                      const struct skip_sink *skips, struct error *error)
{
    enum read_result result = read_entry(reader, index, entry, false, frame, skips, error);
    if (result != READ_OK)
        return result;
    struct geodetic site = frame_site(frame);
    double own_m = distance_m(index, frame->second, site);
    if (!(own_m > SUSPECT_M) || frame->second >= UTC_DAY_S)
        return READ_OK;
    int32_t block = frame->second / BLOCK_S;
    bool is_known = index->nearest_m[block] != 0;
    if (!is_known) {
        double nearest_m = own_m;
        if (!search_block(reader, index->archive, index->day, block * BLOCK_S, &nearest_m, error))
            return READ_FAILED;
        index->nearest_m[block] = 1 + (unsigned)nearest_m;
    }
    if (is_elsewhere(own_m, index->nearest_m[block])) {
        report_site(index, entry, site, OTHER_MATCHES, skips);
        return READ_END;
    }
    /* The search has used the frame's buffers. */
    return is_known ? READ_OK : read_entry(reader, index, entry, false, frame, skips, error);
}

enum read_result archive_read(struct archive_reader *reader, const struct archive_index *index,
                              int32_t second, struct frame *frame, struct skip *origin,
                              const struct skip_sink *skips, struct error *error)
{
    size_t first, count = entries_of(index, second, &first);
    const struct index_entry *entry = count ? &index->entries[first] : NULL;
    if (count > 1) {
        if (!find_candidates(reader, index, second, NULL, skips, error))
            return READ_FAILED;
        drop_other_sites(reader, index, second, skips);
        drop_two_signals(reader, index, skips);
        entry = choose_candidate(reader, index, skips);
    }
    if (!entry)
        return READ_END;
    *origin = origin_of(index, entry);
    return read_own_site(reader, index, entry, frame, skips, error);
}

bool archive_read_all(struct archive_reader *reader, const struct archive_index *index,
                      int32_t second, const struct frame_sink *frames,
                      const struct skip_sink *skips, struct error *error)
{
    return find_candidates(reader, index, second, frames, skips, error);
}
