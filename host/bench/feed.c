#include "host/bench/feed.h"

#include <stdio.h>
#include <stdlib.h>

#include <libdeflate.h>

#include "core/archive/archive.h"
#include "core/archive/frame_log.h"
#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/file/path.h"
#include "host/bench/machine.h"
#include "host/bench/workload.h"
#include "host/simulate/member.h"
#include "host/simulate/simulate.h"
#include "host/simulate/tuner.h"
#include "host/simulate/zip_writer.h"

/* Enough different frames that the processor cannot learn their branches, within one minute. */
enum { FRAMES = 60, REPEATS = 10, DAY = SIMULATE_USUAL_DAY, USUAL_DEFLATE_LEVEL = 6 };

struct packer {
    struct tuner *receiver;
    struct libdeflate_compressor *compressor;
    struct zip_writer *zip;
    size_t room;
    char *text, *packed;
    float *scratch;
};

static bool pack_second(const struct packer *packer, int second, struct error *error)
{
    struct simulate_options usual = simulate_defaults();
    struct reception reception = {.stream = (uint64_t)second,
                                  .rate_hz = usual.rate_hz,
                                  .esn0_db = usual.esn0_db,
                                  .random = random_stream(usual.seed, (uint64_t)second)};
    const int8_t *iq = tuner_record(packer->receiver, reception, error);
    if (!iq)
        return false;
    struct member_header header = {.nominal_rate_hz = usual.rate_hz, .count = WORKLOAD_SAMPLES};
    size_t size =
        (size_t)(member_put_detected(packer->text, &header, iq, packer->scratch) - packer->text);
    struct deflated_member member = {
        .bytes = packer->packed,
        .size = libdeflate_deflate_compress(packer->compressor, packer->text, size, packer->packed,
                                            packer->room),
        .unpacked_size = size,
        .crc = libdeflate_crc32(0, packer->text, size)};
    struct utc time = {DAY, second};
    const struct utc_text date = utc_format_day(DAY);
    char name[32];
    snprintf(name, sizeof name, "%.4s%.2s%.2s_0000%02d.txt", date.text, date.text + 5,
             date.text + 8, second);
    return zip_writer_add(packer->zip, name, time, &member, error);
}

static bool write_zip(const char *path, struct error *error)
{
    size_t room = member_room(WORKLOAD_SAMPLES);
    struct packer packer = {.receiver = tuner_create(WORKLOAD_SAMPLES, error),
                            .compressor = libdeflate_alloc_compressor(USUAL_DEFLATE_LEVEL),
                            .zip = zip_writer_create(path, error),
                            .room = room,
                            .text = array_create(room, 1, error),
                            .packed = array_create(room, 1, error),
                            .scratch = array_create(WORKLOAD_SAMPLES, sizeof(float), error)};
    bool ok = (packer.compressor || FAIL_MEMORY(error)) && packer.receiver && packer.zip &&
              packer.text && packer.packed && packer.scratch;
    for (int second = 0; ok && second < FRAMES; second++)
        ok = pack_second(&packer, second, error);
    ok = ok && zip_writer_commit(packer.zip, error);
    tuner_destroy(&packer.receiver);
    libdeflate_free_compressor(packer.compressor);
    zip_writer_destroy(&packer.zip);
    free(packer.text);
    free(packer.packed);
    free(packer.scratch);
    return ok;
}

/* A skipped frame shows as one that cannot be read. */
static void ignore_skip(void *context, const struct skip *skip)
{
    (void)context;
    (void)skip;
}

static const struct skip_sink no_skips = {ignore_skip, NULL};

struct source {
    const char *station, *path;
    struct archive *archive;
    struct archive_index *index;
    struct archive_reader *reader;
};

static bool source_open(struct source *source, struct error *error)
{
    struct archive_options options = {.station = source->station,
                                      .path = source->path,
                                      .span = utc_span_of_day(DAY),
                                      .cut_samples = WORKLOAD_SAMPLES};
    source->archive = archive_open(&options, &no_skips, error);
    if (source->archive)
        source->index = archive_index_create(source->archive, DAY, 0, FRAMES - 1, error);
    if (source->index)
        source->reader = archive_reader_create(error);
    return source->reader != NULL;
}

static void source_close(struct source *source)
{
    archive_reader_destroy(&source->reader);
    archive_index_destroy(&source->index);
    archive_close(&source->archive);
}

static bool source_read(const struct source *source, int32_t second, struct frame *frame,
                        struct error *error)
{
    struct skip origin;
    enum read_result result =
        archive_read(source->reader, source->index, second, frame, &origin, &no_skips, error);
    if (result == READ_END)
        return FAIL(error, "%s: second %d cannot be read back", source->path, second);
    return result == READ_OK;
}

static bool write_log(const struct source *source, int32_t recorded, const char *folder,
                      int32_t first, int32_t last, struct error *error)
{
    char *path = frame_log_path(folder, DAY, first, last, error);
    struct record_codec *codec = path ? record_codec_create(error) : NULL;
    struct frame_log *log = codec ? frame_log_create(path, FRAME_LOG_REPLACE, error) : NULL;
    bool ok = log != NULL;
    for (int32_t second = first; ok && second <= last; second++) {
        struct frame frame;
        struct record record;
        ok = source_read(source, second % recorded, &frame, error);
        frame.second = second;
        ok = ok && record_encode(codec, &frame, &record, error) &&
             frame_log_append(log, record, error);
    }
    ok = ok && frame_log_commit(log, error);
    frame_log_destroy(&log);
    record_codec_destroy(&codec);
    free(path);
    return ok;
}

bool feed_write_logs(const char *station, const char *archive, int32_t recorded, const char *folder,
                     int32_t seconds, struct error *error)
{
    struct source source = {.station = station, .path = archive};
    bool ok = source_open(&source, error);
    for (int32_t first = 0; ok && first < seconds; first += BLOCK_S)
        ok = write_log(&source, recorded, folder, first,
                       (seconds < first + BLOCK_S ? seconds : first + BLOCK_S) - 1, error);
    source_close(&source);
    return ok;
}

static bool time_reading(const struct source *source, struct spread *sample_s, struct error *error)
{
    for (size_t i = 0; i <= REPEATS; i++) {
        double start_s = parallel_clock_s();
        struct frame frame;
        for (int32_t second = 0; second < FRAMES; second++)
            if (!source_read(source, second, &frame, error))
                return false;
        if (i > 0) /* the first sets up the reader */
            spread_add(sample_s, (parallel_clock_s() - start_s) / FRAMES / WORKLOAD_SAMPLES);
    }
    return true;
}

static bool measure_in(const char *folder, struct feed_cost *cost, struct error *error)
{
    struct path_text zip_path = path_print("%s/bench.zip", folder);
    struct path_text log_path = path_print("%s/logs", folder);
    struct source zip = {.station = "bench", .path = zip_path.text},
                  log = {.station = "bench", .path = log_path.text};
    bool ok = write_zip(zip_path.text, error) && source_open(&zip, error) &&
              feed_write_logs("bench", zip_path.text, FRAMES, log_path.text, FRAMES, error) &&
              source_open(&log, error) && time_reading(&zip, &cost->zip_sample_s, error) &&
              time_reading(&log, &cost->log_sample_s, error);
    source_close(&zip);
    source_close(&log);
    return ok;
}

bool feed_measure(struct feed_cost *cost, struct error *error)
{
    char *folder = machine_make_folder(NULL, error);
    bool ok = folder && measure_in(folder, cost, error);
    machine_sweep_folder(folder, true);
    free(folder);
    return ok;
}
