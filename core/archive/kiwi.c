/* KiwiSDR wav: a continuous recording in blocks of 16-bit I/Q, each after a GPS time stamp. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "core/archive/format.h"
#include "core/archive/gps_time.h"
#include "core/base/array.h"
#include "core/base/bytes.h"

enum {
    CHUNK_HEAD_BYTES = 8,
    BLOCK_HEAD_BYTES = 26,
    SAMPLE_BYTES = 4,
    MAX_BLOCK_BYTES = 1 << 20,
    READ_AHEAD = 256 << 10,
    STALE_BLOCKS = 2, /* the first stamps of a file may be hours old */
    FIT_BLOCKS = 64,  /* at least, while there is no gap */
    EVEN_STEPS = 8,   /* between stamps, that show another rate than the header's */
    AGE_OLD = 254,
    AGE_NO_FIX = 255,
    WEEK_S = 7 * UTC_DAY_S,
};

/* Stamps of a locked receiver lie on a line to a thousandth of a sample. */
static const double doubtful_residual_samples = 0.05;

struct wav {
    struct file_view *view;
    uint32_t rate_hz;
    uint64_t first_block;
    uint64_t claimed_size; /* by the header */
    int64_t name_gps_s;
};

struct block {
    uint64_t offset, next;
    uint32_t samples;
    unsigned age;
    bool timed;
    int64_t gps_s; /* of the first sample, since 1980-01-06 */
    double fraction_s;
};

struct kiwi_decoder {
    int16_t *samples;
    struct stamp {
        double sample, time_s;
    } * stamps;
    size_t sample_capacity, stamp_capacity;
};

static bool recognise(const uint8_t start[FORMAT_PROBE_BYTES])
{
    return memcmp(start, "RIFF", 4) == 0 && memcmp(start + 8, "WAVE", 4) == 0;
}

static enum verdict open_wav(const struct recording *recording, struct wav *wav,
                             struct error *error)
{
    *wav = (struct wav){.view = recording->view, .first_block = FORMAT_PROBE_BYTES};
    const uint8_t *chunk = file_view_at(wav->view, 0, FORMAT_PROBE_BYTES);
    if (!chunk || !recognise(chunk))
        return DAMAGED(error, "not a wav file");
    /* A writer that cannot go back to its header leaves all ones there. */
    if (bytes_u32(chunk + 4) < INT32_MAX)
        wav->claimed_size = CHUNK_HEAD_BYTES + (uint64_t)bytes_u32(chunk + 4);
    for (;;) {
        chunk = file_view_at(wav->view, wav->first_block, BLOCK_HEAD_BYTES);
        if (!chunk)
            return DAMAGED(error, "the wav is truncated before its first samples");
        if (memcmp(chunk, "kiwi", 4) == 0)
            break;
        if (memcmp(chunk, "data", 4) == 0 || bytes_u32(chunk) == 0)
            return DAMAGED(error, "the wav has no GPS time stamps: record with --kiwi-wav");
        if (memcmp(chunk, "fmt ", 4) == 0 && bytes_u16(chunk + 8) == 1 &&
            bytes_u16(chunk + 10) == 2 && bytes_u16(chunk + 22) == 16)
            wav->rate_hz = bytes_u32(chunk + 12);
        wav->first_block += CHUNK_HEAD_BYTES + ((uint64_t)bytes_u32(chunk + 4) + 1) / 2 * 2;
    }
    if (wav->rate_hz < 1000)
        return DAMAGED(error, "the wav is not 16-bit I/Q at 1 kHz or more");
    int64_t slot = name_slot(recording->name, strlen(recording->name));
    if (slot < slot_of(GPS_FIRST_DAY + 7, 0))
        return DAMAGED(error, "the wav does not store its week, so its name must hold the time, "
                              "such as 20171127T104156Z");
    wav->name_gps_s = gps_time_of_slot(slot);
    wav->view->ahead = READ_AHEAD;
    return VERDICT_SOUND;
}

/* False unless a whole block is there. */
static bool read_block(const struct wav *wav, uint64_t offset, struct block *block)
{
    const uint8_t *head = file_view_at(wav->view, offset, BLOCK_HEAD_BYTES);
    if (!head || memcmp(head, "kiwi\n\0\0\0", 8) != 0 || memcmp(head + 18, "data", 4) != 0)
        return false;
    uint32_t week_s = bytes_u32(head + 10), nanoseconds = bytes_u32(head + 14);
    uint32_t size = bytes_u32(head + 22);
    /* The week is the one that brings the stamp nearest to what the file's name suggests. */
    int64_t near_s = wav->name_gps_s + (int64_t)(offset / SAMPLE_BYTES / wav->rate_hz);
    *block = (struct block){
        .offset = offset,
        .next = offset + BLOCK_HEAD_BYTES + size,
        .samples = size / SAMPLE_BYTES,
        .age = head[8],
        .timed = head[8] != AGE_NO_FIX && (week_s || nanoseconds) && week_s <= WEEK_S &&
                 nanoseconds <= 1000000000,
        .gps_s = (near_s - week_s + WEEK_S / 2) / WEEK_S * WEEK_S + week_s,
        .fraction_s = nanoseconds * 1e-9,
    };
    return size > 0 && size % SAMPLE_BYTES == 0 && size <= MAX_BLOCK_BYTES &&
           block->next <= wav->view->file_size;
}

static double time_after_s(const struct block *block, int64_t gps_s)
{
    return (double)(block->gps_s - gps_s) + block->fraction_s;
}

/* The time between the end of one block and the start of the next. */
static double gap_s(const struct wav *wav, const struct block *block, const struct block *next)
{
    return time_after_s(next, block->gps_s) - block->fraction_s -
           (double)block->samples / wav->rate_hz;
}

/* One lost sample must show, although the header's rate may be 200 ppm off. */
static bool follows(const struct wav *wav, const struct block *block, const struct block *next)
{
    return block->timed && next->timed && block->next == next->offset &&
           fabs(gap_s(wav, block, next)) * wav->rate_hz < 0.4 + 2e-4 * block->samples;
}

/* The first whole second whose frame starts at the block's stamp or later. */
static int64_t first_cut_s(const struct block *block, double cut_offset_s)
{
    return block->gps_s + (int64_t)ceil(block->fraction_s - cut_offset_s);
}

/* From a name such as 20171127T104156Z_77500_SITE_iq.wav, or 0. */
static double centre_of_name_hz(const char *name)
{
    const char *field = strstr(name_base(name, strlen(name)), "Z_");
    char *end = NULL;
    long long value = field ? strtoll(field + 2, &end, 10) : 0;
    return value > 0 && *end == '_' ? (double)value : 0;
}

/* A piece's `size` is the rate. */
static bool offer_cuts(const struct recording *recording, const struct wav *wav,
                       const struct block *block, const struct block *next,
                       const struct listing *listing, struct error *error)
{
    double offset_s = recording->options->cut_offset_s;
    for (int64_t s = first_cut_s(block, offset_s); s < first_cut_s(next, offset_s); s++) {
        struct piece piece = {.slot = gps_time_slot(s),
                              .offset = block->offset,
                              .centre_hz = centre_of_name_hz(recording->name),
                              .width_hz = wav->rate_hz,
                              .size = wav->rate_hz};
        if (!listing->take(listing->context, &piece, NULL, 0, "", error))
            return false;
    }
    return true;
}

/* Reads the next whole block from `*at` on, reporting the bytes that it has to pass over. */
static bool find_block(const struct wav *wav, uint64_t at, int64_t slot,
                       const struct listing *listing, struct block *block)
{
    uint64_t start = at, size = wav->view->file_size;
    const uint8_t *chunk = file_view_at(wav->view, at, CHUNK_HEAD_BYTES);
    bool is_tail_chunk = chunk && memcmp(chunk, "kiwi", 4) != 0 &&
                         size - at - CHUNK_HEAD_BYTES - bytes_u32(chunk + 4) <= 1;
    while (at < size && !read_block(wav, at, block))
        at = file_view_find(wav->view, at + 1, "kiwi\n");
    if (at > start && at < size)
        listing_reject(listing, slot, "bytes %" PRIu64 " to %" PRIu64 " are damaged", start,
                       at - 1);
    else if (at > start && !is_tail_chunk)
        listing_reject(listing, slot, "the wav is truncated in the block at byte %" PRIu64, start);
    return at < size;
}

/* Receivers of one kind differ by a hertz in what they write: 12000 or 12001, 20250 or 20251. */
static double nominal_rate_hz(uint32_t rate_hz)
{
    return 50 * round(rate_hz / 50.0);
}

/* The header's rate, unless the stamps are evenly spaced at another before any two agree with it.
 */
static uint32_t rate_of_stamps_hz(const struct wav *wav)
{
    const struct listing silent = {0};
    struct wav trial = *wav;
    struct block block = {.next = wav->first_block}, next;
    for (int even = 0; find_block(wav, block.next, NO_SLOT, &silent, &next); block = next) {
        if (follows(wav, &block, &next))
            break;
        even = follows(&trial, &block, &next) ? even + 1 : 0;
        if (even == EVEN_STEPS)
            return trial.rate_hz;
        double rate_hz = block.samples / (time_after_s(&next, block.gps_s) - block.fraction_s);
        if (even == 0 && rate_hz >= 1 && rate_hz < INT32_MAX)
            trial.rate_hz = (uint32_t)lround(rate_hz);
    }
    return wav->rate_hz;
}

/* A steady loss of blocks leaves even stamps too, so they overrule the header only with one of the
 * rates that a KiwiSDR has. */
static bool settle_rate(const struct recording *recording, const struct listing *listing,
                        struct wav *wav, struct error *error)
{
    uint32_t rate_hz = rate_of_stamps_hz(wav);
    if (rate_hz == wav->rate_hz)
        return true;
    error_set(error, ERROR_FAILED,
              "the wav's header says %" PRIu32 " Hz, but its time stamps show %" PRIu32 " Hz",
              wav->rate_hz, rate_hz);
    bool is_known = nominal_rate_hz(rate_hz) == 12000 || nominal_rate_hz(rate_hz) == 20250;
    if (listing->reject)
        note(recording->options->notes, NOTE_WARNING, "%s: %s%s", recording->name, error->text,
             is_known ? ", which is used" : ": correct the header, unless blocks were lost");
    wav->rate_hz = rate_hz;
    return is_known;
}

static enum verdict list(const struct recording *recording, const struct listing *listing,
                         struct error *error)
{
    struct wav wav;
    enum verdict verdict = open_wav(recording, &wav, error);
    if (verdict != VERDICT_SOUND)
        return verdict;
    if (!settle_rate(recording, listing, &wav, error))
        return VERDICT_DAMAGED;
    struct block block = {.next = listing->from ? listing->from : wav.first_block}, next;
    for (int n = 0; n < STALE_BLOCKS && !listing->from; n++) {
        if (!find_block(&wav, block.next, NO_SLOT, listing, &block))
            return DAMAGED(error, "the wav is too short to hold a frame");
    }
    block.timed = false;

    int64_t slot = NO_SLOT, slot_gps_s = 0; /* the latest time that two stamps agreed on */
    bool in_gap = false;                    /* which has been reported */
    for (; block.offset <= listing->to && find_block(&wav, block.next, slot, listing, &next);
         block = next) {
        if (follows(&wav, &block, &next)) {
            if (next.gps_s != slot_gps_s)
                slot = gps_time_slot(slot_gps_s = next.gps_s);
            in_gap = false;
            if (!offer_cuts(recording, &wav, &block, &next, listing, error))
                return VERDICT_FAILED;
        } else if (!in_gap && !next.timed) {
            listing_reject(listing, slot, "no GPS fix from byte %" PRIu64, next.offset);
            in_gap = true;
        } else if (!in_gap && block.timed && block.next == next.offset) {
            listing_reject(listing, slot, "a gap: the time stamps jump by %.6f s at byte %" PRIu64,
                           gap_s(&wav, &block, &next), next.offset);
            in_gap = true;
        }
    }
    if (block.next == wav.view->file_size && block.next < wav.claimed_size)
        listing_reject(listing, slot,
                       "the wav is truncated: it has %" PRIu64 " of its %" PRIu64 " bytes",
                       block.next, wav.claimed_size);
    return VERDICT_SOUND;
}

static void *decoder_create(struct error *error)
{
    return array_create(1, sizeof(struct kiwi_decoder), error);
}

static void decoder_destroy(void *context)
{
    struct kiwi_decoder *decoder = context;
    free(decoder->samples);
    free(decoder->stamps);
    free(decoder);
}

/* The blocks without a gap from a frame's first one on, as far as they are needed. */
struct run {
    size_t blocks, samples;
    bool old_fix, ends_file;
};

static bool read_run(struct kiwi_decoder *decoder, const struct wav *wav, struct block block,
                     int64_t gps_s, size_t wanted, struct run *run, struct error *error)
{
    for (*run = (struct run){0};;) {
        const uint8_t *data = file_view_at(wav->view, block.offset + BLOCK_HEAD_BYTES,
                                           (size_t)block.samples * SAMPLE_BYTES);
        if (!data)
            return true;
        if (!ARRAY_RESERVE(decoder->stamps, decoder->stamp_capacity, run->blocks + 1, error) ||
            !ARRAY_RESERVE(decoder->samples, decoder->sample_capacity,
                           2 * (run->samples + block.samples), error))
            return false;
        memcpy(decoder->samples + 2 * run->samples, data, (size_t)block.samples * SAMPLE_BYTES);
        decoder->stamps[run->blocks++] =
            (struct stamp){(double)run->samples, time_after_s(&block, gps_s)};
        run->old_fix |= block.age == AGE_OLD && run->samples < wanted;
        /* Only the stamp after a block shows that nothing was lost within it. */
        if (run->samples >= wanted && run->blocks >= FIT_BLOCKS)
            return true;
        struct block next;
        if (!read_block(wav, block.next, &next)) {
            run->ends_file = wav->view->file_size - block.next < block.next - block.offset;
            run->samples += run->ends_file ? block.samples : 0;
            return true;
        }
        if (!follows(wav, &block, &next))
            return true;
        run->samples += block.samples;
        block = next;
    }
}

struct clock_line {
    double start_s, period_s, worst_s;
};

/* Least squares. */
static struct clock_line fit_stamps(const struct stamp *stamps, size_t count)
{
    struct stamp mean = {0};
    for (size_t n = 0; n < count; n++) {
        mean.sample += stamps[n].sample / (double)count;
        mean.time_s += stamps[n].time_s / (double)count;
    }
    double spread = 0, product = 0;
    for (size_t n = 0; n < count; n++) {
        double x = stamps[n].sample - mean.sample;
        spread += x * x;
        product += x * (stamps[n].time_s - mean.time_s);
    }
    struct clock_line line = {.period_s = product / spread};
    line.start_s = mean.time_s - line.period_s * mean.sample;
    for (size_t n = 0; n < count; n++) {
        double fitted_s = line.start_s + line.period_s * stamps[n].sample;
        line.worst_s = fmax(line.worst_s, fabs(stamps[n].time_s - fitted_s));
    }
    return line;
}

/* The frequency and the receiver, from such a name. */
static size_t label_of(const char *name, const char **label)
{
    *label = strstr(name_base(name, strlen(name)), "Z_");
    const char *end = *label ? strstr(*label, "_iq") : NULL;
    return end ? (size_t)(end - *label) : 0;
}

static bool names_conflict(const char *name, const char *other, const char *station)
{
    (void)station;
    const char *labels[2];
    size_t size = label_of(name, &labels[0]), other_size = label_of(other, &labels[1]);
    return size && other_size && (size != other_size || memcmp(labels[0], labels[1], size) != 0);
}

static enum verdict read_piece(void *context, const struct recording *recording,
                               const struct piece *piece, const char *member, struct frame *frame,
                               struct error *error)
{
    (void)member;
    struct kiwi_decoder *decoder = context;
    struct wav wav;
    struct block block;
    if (open_wav(recording, &wav, error) != VERDICT_SOUND ||
        !read_block(&wav, piece->offset, &block))
        return DAMAGED(error, "the wav changed while it was read");
    wav.rate_hz = (uint32_t)piece->size;
    uint32_t count = recording->options->cut_samples;
    struct run run;
    if (!read_run(decoder, &wav, block, gps_time_of_slot(piece->slot), count + block.samples + 1,
                  &run, error))
        return VERDICT_FAILED;
    if (run.blocks < 2)
        return DAMAGED(error, "the wav changed while it was read");
    struct clock_line line = fit_stamps(decoder->stamps, run.blocks);
    double first = fmax(0, ceil((recording->options->cut_offset_s - line.start_s) / line.period_s));
    if (!(line.period_s > 0 && first + count <= (double)run.samples))
        return run.ends_file ? UNWANTED(error, "the recording ends within this frame")
                             : DAMAGED(error, "a gap or a loss of GPS fix lies within this frame");

    const int16_t *samples = decoder->samples + 2 * (size_t)first;
    frame->start_s = line.start_s + first * line.period_s;
    frame->rate_hz = 1 / line.period_s;
    frame->nominal_rate_hz = nominal_rate_hz(wav.rate_hz);
    frame->centre_hz = centre_of_name_hz(recording->name);
    frame->kind = FRAME_IQ;
    frame->type = SAMPLE_I16;
    frame->count = count;
    frame->samples = samples;
    if (run.old_fix || line.worst_s > doubtful_residual_samples * line.period_s)
        frame->flags |= FRAME_TIME_IN_DOUBT;
    for (size_t n = 0; n < 2 * (size_t)count; n++)
        frame->flags |= abs(samples[n]) >= INT16_MAX ? FRAME_CLIPPED : 0;
    return VERDICT_SOUND;
}

const struct format format_kiwi = {
    .extension = ".wav",
    .seeks = true,
    .recognise = recognise,
    .list = list,
    .names_conflict = names_conflict,
    .decoder_create = decoder_create,
    .decoder_destroy = decoder_destroy,
    .read = read_piece,
};
