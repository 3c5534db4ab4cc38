/* Frames as SigMF: a capture for each, and a recording for each run of like frames in an hour. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/archive/frame_log.h"
#include "core/archive/gps_time.h"
#include "core/archive/names.h"
#include "core/archive/sigmf/meta.h"
#include "core/base/array.h"
#include "core/file/path.h"
#include "host/results/folder.h"
#include "host/tools/export/export.h"
#include "host/tools/pack/copy.h"

/* The true rates of one recording's frames lie this near its core:sample_rate. */
static const double RATE_SPREAD = 1e-5;
static const long long PS_PER_S = 1000000000000;

struct writer {
    struct copy_part *part;
    /* The recording in hand. */
    char *stem;
    struct whole_file *data;
    json_t *global, *captures;
    struct frame first; /* its pointers are stale */
    double rate_ratio;
    json_int_t samples;
};

static void *create(struct copy_part *part, struct error *error)
{
    struct writer *writer = array_create(1, sizeof *writer, error);
    if (writer)
        writer->part = part;
    return writer;
}

static void drop_recording(struct writer *writer)
{
    free(writer->stem);
    whole_file_destroy(&writer->data);
    json_decref(writer->global);
    json_decref(writer->captures);
    *writer = (struct writer){.part = writer->part};
}

static void destroy(void *writer)
{
    drop_recording(writer);
    free(writer);
}

/* NULL for no text, and for any that is not UTF-8, which JSON cannot hold. */
static json_t *text_value(const char *text)
{
    return *text ? json_string(text) : NULL;
}

static json_t *place_value(struct geodetic place)
{
    if (!isfinite(place.latitude_deg) || !isfinite(place.longitude_deg))
        return NULL;
    return json_pack("{ss s[ffo*]}", "type", "Point", "coordinates", place.longitude_deg,
                     place.latitude_deg, json_real(place.height_m));
}

/* To a picosecond. */
static json_t *time_value(const struct frame *frame)
{
    double whole_s = floor(frame->start_s);
    long long ps = llround((frame->start_s - whole_s) * (double)PS_PER_S);
    int64_t gps_s =
        gps_time_of_slot(slot_of(frame->day, frame->second)) + (int64_t)whole_s + ps / PS_PER_S;
    int64_t slot = gps_time_slot(gps_s);
    struct utc_text text = utc_format((struct utc){slot_day(slot), slot_second(slot)}, 0);
    return json_sprintf("%.*s.%012lldZ", (int)strlen(text.text) - 1, text.text, ps % PS_PER_S);
}

/* Named as a frame log is, with the tag too, so that no other export's recording is replaced. */
static char *stem_of(const struct copy_part *part, const struct frame *frame, struct error *error)
{
    char *log = frame_log_path(part->station->archive, part->day, frame->second, part->last, error);
    char *tag = log ? path_safe_name(frame->tag, error) : NULL;
    char *stem = tag ? path_format(error, "%.*s%s%s", (int)(strrchr(log, '.') - log), log,
                                   *frame->tag ? "_" : "", *frame->tag ? tag : "")
                     : NULL;
    free(tag);
    free(log);
    return stem;
}

static bool begin_recording(struct writer *writer, const struct frame *frame, double rate_ratio,
                            struct error *error)
{
    static const char *const types[2][3] = {{"ri8", "ri16_le", "rf32_le"},
                                            {"ci8", "ci16_le", "cf32_le"}};
    const struct station *station = writer->part->station;
    bool detected = frame->kind == FRAME_DETECTED;
    writer->first = *frame;
    writer->rate_ratio = rate_ratio;
    writer->captures = json_array();
    writer->global = json_pack(
        "{ss ss sf ss ss so* s[{ss ss sb}] so* so* sb sf sf}", "core:version", "1.2.5",
        "core:datatype", types[frame->kind][frame->type], "core:sample_rate",
        frame->rate_hz * rate_ratio, "core:recorder", "geotdoa", "core:description",
        detected ? "A frame a second, detected: A[n] sin(phase[n] - phase[n-1]) of the I/Q"
                 : "A frame a second",
        "core:geolocation",
        place_value(station_place(station, (struct utc){frame->day, frame->second})),
        "core:extensions", "name", "geotdoa", "version", SIGMF_EXTENSION_VERSION, "optional", true,
        "geotdoa:station", text_value(station->name), "geotdoa:transponder", text_value(frame->tag),
        "geotdoa:detected", detected, "geotdoa:nominal_rate_hz", frame->nominal_rate_hz,
        "geotdoa:rate_ratio", rate_ratio);
    if (!writer->captures || !writer->global)
        return FAIL_MEMORY(error);
    writer->stem = stem_of(writer->part, frame, error);
    writer->data = writer->stem ? results_file_create(error, "%s" SIGMF_DATA, writer->stem) : NULL;
    return writer->data != NULL;
}

/* The data comes first, as it is the metadata that makes a recording. */
static bool commit(void *context, struct error *error)
{
    struct writer *writer = context;
    struct whole_file *file = results_file_create(error, "%s" SIGMF_META, writer->stem);
    json_t *meta = json_pack("{sO sO s[]}", "global", writer->global, "captures", writer->captures,
                             "annotations");
    bool done = file && (meta || FAIL_MEMORY(error));
    if (done) {
        FILE *stream = whole_file_stream(file);
        done =
            json_dumpf(meta, stream, JSON_INDENT(1)) == 0 || ferror(stream) || FAIL_MEMORY(error);
        fputc('\n', stream);
        writer->part->bytes += (uint64_t)ftello(stream);
    }
    done = done && whole_file_commit(writer->data, error) && whole_file_commit(file, error);
    json_decref(meta);
    whole_file_destroy(&file);
    drop_recording(writer);
    return done;
}

static bool is_like(const struct writer *writer, const struct frame *frame, double rate_ratio)
{
    const struct frame *first = &writer->first;
    return frame->kind == first->kind && frame->type == first->type &&
           frame->nominal_rate_hz == first->nominal_rate_hz && rate_ratio == writer->rate_ratio &&
           fabs(frame->rate_hz / first->rate_hz - 1) <= RATE_SPREAD;
}

/* Where the frame would be in an unbroken stream from the first. Without it, SigMF would say that
 * the frames follow one another with no sample between. */
static json_int_t stream_index(const struct writer *writer, const struct frame *frame)
{
    const struct frame *first = &writer->first;
    double after_s = frame->second - first->second + (frame->start_s - first->start_s);
    return llround(fmax(0, after_s * first->rate_hz * writer->rate_ratio));
}

static bool take(void *context, const struct frame *frame, struct error *error)
{
    struct writer *writer = context;
    struct copy_part *part = writer->part;
    double rate_ratio = station_rate_ratio(part->station, frame);
    if (writer->data && !is_like(writer, frame, rate_ratio) && !commit(writer, error))
        return false;
    if (!writer->data && !begin_recording(writer, frame, rate_ratio, error))
        return false;
    json_t *capture = json_pack(
        "{sI sI so so* so* sf sf sf so* so* so* so*}", "core:sample_start", writer->samples,
        "core:global_index", stream_index(writer, frame), "core:datetime", time_value(frame),
        "core:frequency", frame->centre_hz != 0 ? json_real(frame->centre_hz) : NULL,
        "core:geolocation", place_value(frame->gps), "geotdoa:start_s", frame->start_s,
        "geotdoa:rate_hz", frame->rate_hz, "geotdoa:scale", frame->scale, "geotdoa:satellites",
        json_real(frame->satellites), "geotdoa:time_in_doubt",
        frame->flags & FRAME_TIME_IN_DOUBT ? json_true() : NULL, "geotdoa:clipped",
        frame->flags & FRAME_CLIPPED ? json_true() : NULL, "geotdoa:header",
        text_value(frame->header));
    if (json_array_append_new(writer->captures, capture) != 0)
        return FAIL_MEMORY(error);
    fwrite(frame->samples, 1, frame_bytes(frame), whole_file_stream(writer->data));
    writer->samples += frame->count;
    part->frames++;
    part->bytes += frame_bytes(frame);
    return true;
}

bool export_sigmf(const struct job *job, struct stage_summary *summary, struct error *error)
{
    static const struct copy_format recordings = {"export", "recordings", false,  create,
                                                  take,     commit,       destroy};
    struct path_text folder = path_print("%s/sigmf", job->out_dir);
    struct job within = *job;
    within.out_dir = folder.text;
    return copy_archives(&within, &recordings, summary, error);
}
