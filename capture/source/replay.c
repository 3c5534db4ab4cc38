/* The station's archive, frame by frame and unchanged, at a multiple of its own pace. */
#include "capture/source/source.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "core/archive/archive.h"
#include "core/base/array.h"
#include "core/base/parallel.h"

/* Only this much is indexed at a time, which bounds the memory. */
enum { PART_S = 3600, MOST_WARNINGS = 20 };

struct replay {
    struct source_options options;
    struct archive *archive;
    struct archive_reader *reader;
    const struct shot_sink *sink;

    size_t day_index;
    int32_t next_part;           /* its first second */
    struct archive_index *index; /* of the part in hand, or NULL */
    int32_t second;              /* the next to read */

    struct utc first;
    double first_s; /* when that frame was given */
    uint64_t frames, damaged;
};

static void take_skip(void *context, const struct skip *skip)
{
    struct replay *replay = context;
    if (skip->damaged && ++replay->damaged <= MOST_WARNINGS)
        note(replay->options.notes, NOTE_WARNING, "skipped %s%s%s: %s", skip->file,
             *skip->member ? ", " : "", skip->member, skip->reason);
}

static void replay_close(void *source)
{
    struct replay *replay = source;
    if (replay->damaged)
        note(replay->options.notes, NOTE_WARNING, "%s: skipped %" PRIu64 " damaged pieces in all",
             replay->options.station->archive, replay->damaged);
    archive_index_destroy(&replay->index);
    archive_reader_destroy(&replay->reader);
    archive_close(&replay->archive);
    free(replay);
}

static void *replay_open(const struct source_options *options, struct error *error)
{
    const struct station *station = options->station;
    if (!station->archive) {
        error_set(error, ERROR_USAGE, "source = replay needs an archive");
        return NULL;
    }
    struct replay *replay = array_create(1, sizeof *replay, error);
    if (!replay)
        return NULL;
    replay->options = *options;
    struct archive_options wanted = station_archive_options(
        options->network->chosen ? options->network->chosen : options->network, station,
        options->span, options->notes);
    replay->archive = archive_open(&wanted, &(struct skip_sink){take_skip, replay}, error);
    replay->reader = replay->archive ? archive_reader_create(error) : NULL;
    if (replay->reader)
        return replay;
    replay_close(replay);
    return NULL;
}

static bool take_frame(void *context, const struct frame *frame, struct error *error)
{
    struct replay *replay = context;
    if (replay->frames++ == 0) {
        replay->first = (struct utc){frame->day, frame->second};
        replay->first_s = parallel_clock_s();
    }
    return replay->sink->take(replay->sink->context, &(struct shot){.frame = *frame}, error);
}

static bool index_next_part(struct replay *replay, int32_t day, struct error *error)
{
    int32_t first = replay->next_part;
    replay->next_part += PART_S;
    replay->second = first;
    replay->index = archive_index_create(
        replay->archive, day, first,
        replay->next_part == UTC_DAY_S ? UTC_DAY_S : replay->next_part - 1, error);
    return replay->index != NULL;
}

static double time_to_wait_s(const struct replay *replay, struct utc time)
{
    if (replay->frames == 0 || replay->options.speed == 0)
        return 0;
    return replay->first_s + utc_difference_s(time, replay->first) / replay->options.speed -
           parallel_clock_s();
}

static enum source_step replay_step(void *source, const struct shot_sink *sink, struct error *error)
{
    struct replay *replay = source;
    const int32_t *days;
    if (replay->day_index == archive_days(replay->archive, &days)) {
        if (replay->frames)
            return SOURCE_ENDED;
        error_set(error, ERROR_FAILED, "%s holds no frame to replay",
                  replay->options.station->archive);
        return SOURCE_FAILED;
    }
    int32_t day = days[replay->day_index];
    if (!replay->index && !index_next_part(replay, day, error))
        return SOURCE_FAILED;
    int32_t second = archive_index_next(replay->index, replay->second);
    if (second < 0) {
        archive_index_destroy(&replay->index);
        replay->day_index += replay->next_part == UTC_DAY_S;
        replay->next_part %= UTC_DAY_S;
        return SOURCE_GOING;
    }
    double wait_s = time_to_wait_s(replay, (struct utc){day, second});
    if (wait_s > 0) {
        stop_wait(replay->options.stop, fmin(wait_s, 1));
        return SOURCE_GOING;
    }
    replay->second = second + 1;
    replay->sink = sink;
    return archive_read_all(replay->reader, replay->index, second,
                            &(struct frame_sink){take_frame, replay},
                            &(struct skip_sink){take_skip, replay}, error)
               ? SOURCE_GOING
               : SOURCE_FAILED;
}

const struct source_driver source_replay = {.name = "replay",
                                            .recorded = true,
                                            .open = replay_open,
                                            .step = replay_step,
                                            .close = replay_close};
