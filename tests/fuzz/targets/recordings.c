/* Zips and their members, wav files and frame logs. */
#include <fcntl.h>
#include <isa-l/igzip_lib.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/archive/archive.h"
#include "core/archive/inflate.h"
#include "core/archive/member.h"
#include "core/base/bytes.h"
#include "core/frame/timing.h"
#include "core/link/record_scan.h"
#include "tests/fuzz/targets/target.h"

/* A small file may stand for many large frames; past these, only time is spent. */
enum { MOST_SECONDS_READ = 8, MOST_BYTES_ENCODED = 4096 };

static void check_same(const struct frame *a, const struct frame *b)
{
    assert(a->kind == b->kind && a->type == b->type && a->count == b->count);
    assert(a->start_s == b->start_s && a->rate_hz == b->rate_hz && a->scale == b->scale);
    assert(strcmp(a->header, b->header) == 0);
    assert(memcmp(a->samples, b->samples, frame_bytes(a)) == 0);
}

void fuzz_check_frame(const struct frame *frame)
{
    if (frame_bytes(frame) > MOST_BYTES_ENCODED)
        return;
    struct error error;
    struct record record;
    struct frame again;
    struct record_codec *codec = record_codec_create(&error);
    bool came_back = codec && record_encode(codec, frame, &record, &error) &&
                     record_decode(codec, record, &again, &error) == VERDICT_SOUND;
    assert(came_back);
    check_same(frame, &again);
    record_codec_destroy(&codec);
}

struct account {
    size_t used, listed, seconds;
    struct error first_listed;
};

static void take_skip(void *context, const struct skip *skip)
{
    struct account *account = context;
    assert(*skip->reason && (!skip->dated || (skip->second >= 0 && skip->second <= UTC_DAY_S)));
    if (account->listed++ == 0)
        error_set(&account->first_listed, ERROR_FAILED, "%s", skip->reason);
}

static void read_day(const struct archive *archive, int32_t day, struct archive_reader *reader,
                     struct account *account)
{
    struct error error;
    struct archive_index *index = archive_index_create(archive, day, 0, UTC_DAY_S, &error);
    assert(index && archive_index_next(index, 0) >= 0);
    for (int32_t second = archive_index_next(index, 0);
         second >= 0 && account->seconds++ < MOST_SECONDS_READ;
         second = archive_index_next(index, second + 1)) {
        struct frame frame;
        struct skip origin;
        size_t listed = account->listed;
        enum read_result result = archive_read(reader, index, second, &frame, &origin,
                                               &(struct skip_sink){take_skip, account}, &error);
        assert(result == READ_OK || (result == READ_END && account->listed > listed));
        if (result != READ_OK)
            continue;
        assert(frame.day == day && frame.second == second);
        if (account->used++ == 0)
            fuzz_check_frame(&frame);
    }
    archive_index_destroy(&index);
}

/* Takes a file that gives a frame. */
bool fuzz_archive(const struct fuzz_input *input, struct error *error)
{
    struct archive_options options = {
        .station = "a", .path = input->path, .span = utc_span_all(), .cut_samples = 32};
    struct account account = {.first_listed.text = "no frame is in it"};
    struct archive *archive =
        archive_open(&options, &(struct skip_sink){take_skip, &account}, error);
    if (!archive)
        return false;
    struct archive_reader *reader = archive_reader_create(error);
    assert(reader);
    const int32_t *days;
    size_t count = archive_days(archive, &days);
    for (size_t n = 0; n < count && account.seconds < MOST_SECONDS_READ; n++)
        read_day(archive, days[n], reader, &account);
    archive_reader_destroy(&reader);
    archive_close(&archive);
    *error = account.first_listed;
    return account.used > 0;
}

/* The spool and the service read a log in their own way. */
bool fuzz_frame_log(const struct fuzz_input *input, struct error *error)
{
    struct file_view view = {0};
    int descriptor = open(input->path, O_RDONLY | O_CLOEXEC);
    assert(descriptor >= 0);
    file_view_attach(&view, descriptor, input->size);
    struct record record;
    struct record_head head;
    for (uint64_t end = 0; record_scan_next(&view, &end, &record, &head);)
        assert(end <= input->size &&
               memcmp(record.bytes, input->bytes + end - record.size, record.size) == 0);
    file_view_release(&view);
    close(descriptor);
    return fuzz_archive(input, error);
}

/* The text's size in two bytes, and a stream. If ISA-L takes that too, the texts are the same. */
bool fuzz_deflate(const struct fuzz_input *input, struct error *error)
{
    const size_t size = input->size > 2 ? bytes_u16(input->bytes) : 0;
    if (size == 0)
        return FAIL(error, "there is no text");
    static uint8_t theirs[UINT16_MAX];
    static struct inflate_state other;
    const uint8_t *packed = input->bytes + 2;
    uint8_t *text = malloc(size);
    assert(text);
    const bool taken = inflate_text(packed, input->size - 2, text, size);
    isal_inflate_init(&other);
    memcpy(&other.next_in, &packed, sizeof packed); /* not const, but only read */
    other.avail_in = (uint32_t)input->size - 2;
    other.next_out = theirs;
    other.avail_out = sizeof theirs;
    if (taken && isal_inflate_stateless(&other) == ISAL_DECOMP_OK)
        assert(other.total_out == size && memcmp(text, theirs, size) == 0);
    free(text);
    return taken || FAIL(error, "the stream is corrupt");
}

static enum verdict parse_member(struct member_parser *parser, const struct fuzz_input *input,
                                 struct frame *frame, struct error *error)
{
    char *text = malloc(input->size + MEMBER_SLACK_BYTES);
    assert(text);
    memcpy(text, input->bytes, input->size);
    *frame = (struct frame){.station = "a", .tag = "", .satellites = NAN, .gps = {NAN, NAN, NAN}};
    enum verdict verdict = member_parse(parser, text, input->size, frame, error);
    free(text);
    return verdict;
}

/* The vector code and the plain code must agree. */
bool fuzz_member(const struct fuzz_input *input, struct error *error)
{
    /* Kept from input to input, as from member to member; their tables take long to make. */
    static struct member_parser *parsers[3];
    struct frame frames[3];
    enum verdict verdicts[3];
    for (unsigned n = 0; n < 3; n++) {
        parsers[n] = parsers[n] ? parsers[n] : member_parser_create(256 * n, error);
        assert(parsers[n]);
        verdicts[n] = parse_member(parsers[n], input, &frames[n], error);
    }
    assert(verdicts[0] == verdicts[1] && verdicts[0] == verdicts[2]);
    if (verdicts[0] != VERDICT_SOUND)
        return false;
    check_same(&frames[0], &frames[1]);
    check_same(&frames[0], &frames[2]);
    if (!frame_check_timing(&frames[0], error))
        return false;
    fuzz_check_frame(&frames[0]);
    return true;
}
