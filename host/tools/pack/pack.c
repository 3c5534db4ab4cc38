#include "host/tools/pack/pack.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "core/archive/frame_log.h"
#include "core/base/array.h"
#include "core/file/path.h"
#include "host/tools/pack/copy.h"

enum { HOUR_S = 3600 };

struct writer {
    struct copy_part *part;
    struct record_codec *codec;
    char *path;
    struct frame_log *log;
    bool has_second[HOUR_S + 1]; /* from the part's first, with room for a leap second */
};

static void *create(struct copy_part *part, struct error *error)
{
    struct writer *writer = array_create(1, sizeof *writer, error);
    if (!writer)
        return NULL;
    *writer = (struct writer){.part = part, .codec = record_codec_create(error)};
    if (writer->codec)
        return writer;
    free(writer);
    return NULL;
}

static void destroy(void *context)
{
    struct writer *writer = context;
    frame_log_destroy(&writer->log);
    record_codec_destroy(&writer->codec);
    free(writer->path);
    free(writer);
}

/* A packed log has one tag throughout. */
static bool holds_other_tag(const char *path, const char *tag)
{
    FILE *log = fopen(path, "rbe");
    if (!log)
        return false;
    char head[RECORD_TEXTS_AT + RECORD_TEXT_BYTES] = "";
    bool sound = fread(head, 1, sizeof head - 1, log) > RECORD_TEXTS_AT &&
                 record_peek((const uint8_t *)head, &(struct record_head){0});
    fclose(log);
    return sound && strcasecmp(head + RECORD_TEXTS_AT, tag) != 0;
}

/* A log's name holds its span, so a run over part of an hour never replaces a fuller log. Where
 * another transponder has that name, the tag is added. */
static bool open_log(struct writer *writer, const char *tag, struct error *error)
{
    struct copy_part *part = writer->part;
    writer->path =
        frame_log_path(part->station->archive, part->day, part->first, part->last, error);
    if (writer->path && holds_other_tag(writer->path, tag)) {
        char *taken = writer->path, *name = path_safe_name(tag, error);
        int stem = (int)(strlen(taken) - strlen(FRAME_LOG_EXTENSION));
        writer->path =
            name ? path_format(error, "%.*s_%s" FRAME_LOG_EXTENSION, stem, taken, name) : NULL;
        part->shares_folder = true;
        free(name);
        free(taken);
    }
    writer->log = writer->path ? frame_log_create(writer->path, FRAME_LOG_REPLACE, error) : NULL;
    return writer->log != NULL;
}

static bool take(void *context, const struct frame *frame, struct error *error)
{
    struct writer *writer = context;
    if (!writer->log && !open_log(writer, frame->tag, error))
        return false;
    struct record record;
    if (!record_encode(writer->codec, frame, &record, error))
        return FAIL_AT(error, "%s", writer->path);
    writer->has_second[frame->second - writer->part->first] = true;
    writer->part->frames++;
    writer->part->bytes += record.size;
    return frame_log_append(writer->log, record, error);
}

/* The log that is about to be replaced may be the only copy of recordings that have since gone. */
static bool keep_earlier_frames(struct writer *writer, struct error *error)
{
    const struct copy_part *part = writer->part;
    if (access(writer->path, F_OK) != 0)
        return true;
    struct archive_options options = {.station = part->station->name,
                                      .path = writer->path,
                                      .every_transponder = true,
                                      .span = utc_span_of_day(part->day)};
    struct archive *earlier = archive_open(&options, NULL, error);
    struct archive_index *index =
        earlier ? archive_index_create(earlier, part->day, part->first, part->last, error) : NULL;
    bool done = index != NULL;
    for (int32_t second = 0; done && (second = archive_index_next(index, second)) >= 0; second++)
        done = writer->has_second[second - part->first] ||
               archive_read_all(part->reader, index, second, &(struct frame_sink){take, writer},
                                NULL, error);
    archive_index_destroy(&index);
    archive_close(&earlier);
    return done;
}

static bool commit(void *context, struct error *error)
{
    struct writer *writer = context;
    return keep_earlier_frames(writer, error) && frame_log_commit(writer->log, error);
}

bool stage_pack(const struct job *job, struct stage_summary *summary, struct error *error)
{
    static const struct copy_format logs = {"pack", "logs", true, create, take, commit, destroy};
    struct job shared = *job;
    shared.out_dir = job->fleet_dir ? job->fleet_dir : job->out_dir;
    return copy_archives(&shared, &logs, summary, error);
}
