#include "od/formats/oem.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "core/text/number.h"
#include "core/text/words.h"
#include "od/formats/kvn.h"

enum section { HEADER, METADATA, STATES, COVARIANCE };
enum limit { USEABLE_START, USEABLE_STOP, START, STOP, LIMITS };

static const char *const limit_keywords[LIMITS] = {"USEABLE_START_TIME", "USEABLE_STOP_TIME",
                                                   "START_TIME", "STOP_TIME"};

/* Past it the Sun, not the Earth, holds a satellite. */
static const double farthest_m = 2e9;

/* What a block of metadata says. */
struct block {
    struct kvn_reference reference;
    struct identity identity;
    char limit_texts[LIMITS][WORD_SIZE]; /* empty if not given */
    struct tai limits[LIMITS];
    bool wanted;
    struct rotation frozen; /* if its axes are those of one epoch */
    size_t first_state, first_segment;
};

struct oem_reading {
    struct state_file *file;
    struct satellite_choice choice;
    enum section section;
    struct block block;
    struct kvn_digits digits; /* of the last two numbers of each state */
    struct error doubt;       /* the first sign that the file is not what it says, or no text */
    struct timed_covariance covariance;    /* the one in hand */
    struct kvn_reference covariance_frame; /* its own */
    int covariance_row, covariance_column; /* of its next number; row 6 if none is due */
};

static struct utc_text text_of(const struct oem_reading *reading, struct tai time)
{
    return utc_format_short(earth_utc(reading->file->earth, time));
}

/* Many programs stop at the last whole step within a limit, or at the first beyond it. */
static void check_limit(struct oem_reading *reading, enum limit limit,
                        const struct timed_state *end, double step_s)
{
    const struct block *block = &reading->block;
    double beyond_s = (limit == STOP ? 1 : -1) * tai_difference_s(end->time, block->limits[limit]);
    step_s = fmax(step_s, 2e-3);
    if (block->limit_texts[limit][0] && !reading->doubt.text[0] &&
        (-beyond_s > step_s - 1e-3 || beyond_s > step_s + 1e-3))
        error_set(&reading->doubt, ERROR_FAILED, "%s: its states %s at %s, but %s is %s",
                  limit == STOP && beyond_s < 0 ? "is cut short" : "contradicts itself",
                  limit == STOP ? "end" : "begin", text_of(reading, end->time).text,
                  limit_keywords[limit], text_of(reading, block->limits[limit]).text);
}

static void check_ends(struct oem_reading *reading)
{
    const struct state_table *table = &reading->file->table;
    size_t count = table->state_count - reading->block.first_state;
    if (reading->section == METADATA || reading->section == COVARIANCE || count == 0) {
        error_set(&reading->doubt, ERROR_FAILED, "is cut short: a segment ends %s",
                  reading->section == COVARIANCE ? "within its covariances" : "before its states");
        return;
    }
    const struct timed_state *first = &table->states[reading->block.first_state];
    const struct timed_state *last = first + count - 1;
    check_limit(reading, STOP, last, count > 1 ? tai_difference_s(last->time, last[-1].time) : 0);
    check_limit(reading, START, first,
                count > 1 ? tai_difference_s(first[1].time, first->time) : 0);
}

static void end_block(struct oem_reading *reading)
{
    const struct block *block = &reading->block;
    struct state_table *table = &reading->file->table;
    if (reading->section != HEADER && block->wanted && !reading->doubt.text[0])
        check_ends(reading);
    for (size_t i = block->first_segment; i < table->segment_count; i++) {
        struct state_segment *segment = &table->segments[i];
        if (block->limit_texts[USEABLE_START][0] &&
            tai_difference_s(block->limits[USEABLE_START], segment->from) > 0)
            segment->from = block->limits[USEABLE_START];
        if (block->limit_texts[USEABLE_STOP][0] &&
            tai_difference_s(block->limits[USEABLE_STOP], segment->to) < 0)
            segment->to = block->limits[USEABLE_STOP];
    }
    table->unbroken = false;
    reading->block = (struct block){
        .wanted = true, .first_state = table->state_count, .first_segment = table->segment_count};
}

static bool end_metadata(struct oem_reading *reading, struct error *error)
{
    struct block *block = &reading->block;
    const struct earth *earth = reading->file->earth;
    reading->section = STATES;
    block->wanted = satellite_choice_offer(&reading->choice, &block->identity);
    for (int k = 0; k < LIMITS; k++)
        if (block->limit_texts[k][0] &&
            !kvn_time(&block->reference, earth, block->limit_texts[k], &block->limits[k], error))
            return FAIL_AT(error, "the %s above", limit_keywords[k]);
    return !kvn_axes_are_frozen(&block->reference) ||
           kvn_rotation(&block->reference, earth, (struct tai){0}, &block->frozen, error);
}

/* How to interpolate is only advice, and changes no state. */
static bool take_metadata(struct oem_reading *reading, struct kvn_line line, struct error *error)
{
    struct block *block = &reading->block;
    if (strcmp(line.keyword, "META_STOP") == 0)
        return end_metadata(reading, error);
    for (int k = 0; k < LIMITS; k++)
        if (strcmp(line.keyword, limit_keywords[k]) == 0) {
            snprintf(block->limit_texts[k], WORD_SIZE, "%s", line.value);
            return true;
        }
    return identity_take(&block->identity, line.keyword, line.value) ||
           kvn_is_among(line.keyword, "INTERPOLATION INTERPOLATION_DEGREE") ||
           kvn_reference_take(&block->reference, line, error);
}

static bool take_state(struct oem_reading *reading, struct kvn_line line, struct error *error)
{
    const struct block *block = &reading->block;
    struct words words;
    words_split(line.keyword, &words);
    struct timed_state row;
    if (!kvn_time(&block->reference, reading->file->earth, words.at[0], &row.time, error))
        return false;
    if ((words.count != 7 && words.count != 10) || *line.value)
        return FAIL(error, "%zu numbers follow the time, but a state needs 6, or 9%s",
                    words.count - 1, line.unended ? "; is the file cut short?" : "");
    kvn_digits_meet(&reading->digits, words.at[words.count - 2]);
    kvn_digits_meet(&reading->digits, words.at[words.count - 1]);
    if (line.unended && kvn_digits_are_cut(&reading->digits))
        return FAIL(error, "the file is cut short within this state; " KVN_IF_WHOLE);
    for (int k = 0; k < 6; k++) {
        if (!number_parse(words.at[1 + k], &row.state[k]))
            return FAIL(error, "\"%.60s\" is not a number", words.at[1 + k]);
        if (fabs(row.state[k]) > KVN_LARGEST)
            return FAIL(error, "%g is too large for an orbit", row.state[k]);
        row.state[k] *= 1000;
    }
    if (vec3_norm(row.state) > farthest_m)
        return FAIL(error,
                    "this puts the satellite %.3g million km away; the file seems to be in metres, "
                    "but an OEM must be in km",
                    vec3_norm(row.state) / 1e9);
    bool frozen = kvn_axes_are_frozen(&block->reference);
    if (frozen)
        rotation_undo_state(&block->frozen, row.state, row.state);
    return state_table_add(&reading->file->table, &row,
                           frozen ? AXES_EME2000 : block->reference.axes, error);
}

static bool add_covariance(struct oem_reading *reading, struct error *error)
{
    struct state_file *file = reading->file;
    struct timed_covariance *covariance = &reading->covariance;
    struct rotation rotation;
    size_t after = file->table.segment_count;
    while (after > reading->block.first_segment &&
           !state_segment_holds(&file->table.segments[after - 1], covariance->time))
        after--;
    if (after == reading->block.first_segment)
        return true;
    if (!kvn_rotation(&reading->covariance_frame, file->earth, covariance->time, &rotation,
                      error) ||
        !ARRAY_RESERVE(file->covariances, file->covariance_capacity, file->covariance_count + 1,
                       error))
        return false;
    covariance_turn(rotation_undo_state, &rotation, covariance->matrix);
    covariance->segment = file->table.segments[after - 1].first;
    file->covariances[file->covariance_count++] = *covariance;
    return true;
}

/* The lower triangle comes row by row, in km and km/s; XML gives each number a keyword. */
static bool take_covariance(struct oem_reading *reading, struct kvn_line line, struct error *error)
{
    int *row = &reading->covariance_row, *column = &reading->covariance_column;
    struct kvn_reference *frame = &reading->covariance_frame;
    if (strcmp(line.keyword, "EPOCH") == 0) {
        if (*row < 6)
            return FAIL(error, "the covariance before this one has fewer than 21 numbers");
        *row = *column = 0;
        *frame = reading->block.reference;
        return kvn_time(frame, reading->file->earth, line.value, &reading->covariance.time, error);
    }
    if (strcmp(line.keyword, "COV_REF_FRAME") == 0)
        return kvn_axes_named(line.value, &frame->axes) ||
               FAIL(error, "a covariance in %.60s is not supported", line.value);
    struct words words;
    words_split(*line.value ? line.value : line.keyword, &words);
    for (size_t i = 0; i < words.count && i < WORDS_MAX; i++) {
        double value;
        if (*row == 6 || !number_parse(words.at[i], &value) || fabs(value) > KVN_LARGEST)
            return FAIL(error, "\"%.60s\" is not one of a covariance's 21 numbers", words.at[i]);
        reading->covariance.matrix[*row][*column] = value * 1e6;
        reading->covariance.matrix[*column][*row] = value * 1e6;
        *column = *column < *row ? *column + 1 : 0;
        if (*column == 0 && ++*row == 6 && !add_covariance(reading, error))
            return false;
    }
    return true;
}

static bool take_line(void *context, struct kvn_line line, struct error *error)
{
    struct oem_reading *reading = context;
    if (kvn_is_among(line.keyword, "META_START CCSDS_OEM_VERS")) {
        end_block(reading);
        reading->section = line.keyword[0] == 'M' ? METADATA : HEADER;
        return true;
    }
    if (reading->section == HEADER)
        return !isdigit((unsigned char)line.keyword[0]) || !strchr(line.keyword, ':') ||
               FAIL(error, "no META_START comes before this state");
    if (reading->section == METADATA)
        return take_metadata(reading, line, error);
    if (kvn_is_among(line.keyword, "COVARIANCE_START COVARIANCE_STOP"))
        reading->section = strcmp(line.keyword, "COVARIANCE_START") == 0 ? COVARIANCE : STATES;
    else if (reading->section == STATES && reading->block.wanted)
        return take_state(reading, line, error);
    else if (reading->block.wanted && reading->file->with_covariance)
        return take_covariance(reading, line, error);
    return true;
}

bool oem_read(struct state_file *file, struct error *error)
{
    struct oem_reading reading = {
        .file = file, .choice.wanted = file->satellite, .covariance_row = 6};
    if (!kvn_read(file->path, "OEM", take_line, &reading, error))
        return false;
    end_block(&reading);
    if (reading.choice.all.count > 0 && !satellite_choice_judge(&reading.choice, error))
        return FAIL_AT(error, "%s", file->path);
    if (file->table.segment_count == 0)
        return FAIL(error, "%s: no states follow a META_START ... META_STOP block", file->path);
    if (reading.doubt.text[0])
        note(file->notes, NOTE_WARNING, "%s %s", file->path, reading.doubt.text);
    file->identity = reading.choice.answering.named[0];
    return true;
}
