#include "host/stages/correlate/tally.h"

#include <inttypes.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/limits.h"

/* Of each kind. A fault at one of many stations would otherwise fill the screen. */
enum { MOST_WARNINGS = 15 };

struct tally *tally_create(size_t station_count, struct error *error)
{
    struct tally *tally = array_create(
        1, sizeof *tally + baseline_count(station_count) * sizeof *tally->baselines, error);
    if (tally)
        tally->station_count = station_count;
    return tally;
}

/* Moves to the next baseline that may have rows, from {0, 0}. */
static bool next_in_use(const struct tally *tally, struct station_pair *pair, size_t *number)
{
    int count = (int)tally->station_count;
    for (pair->station++; pair->reference < count; pair->station = ++pair->reference + 1) {
        if (tally->in_use[pair->reference] && pair->station < count) {
            *number =
                baseline_number((size_t)count, (size_t)pair->station, (size_t)pair->reference);
            return true;
        }
    }
    return false;
}

void tally_clear(struct tally *tally)
{
    size_t station_count = tally->station_count;
    size_t i = 0;
    for (struct station_pair pair = {0}; next_in_use(tally, &pair, &i);)
        tally->baselines[i] = (struct baseline_tally){0};
    memset(tally, 0, sizeof *tally);
    tally->station_count = station_count;
}

void tally_add(struct tally *sum, const struct tally *part)
{
    for (size_t i = 0; i < TALLY_COUNTS; i++)
        sum->counts[i] += part->counts[i];
    if (!*sum->misfit)
        memcpy(sum->misfit, part->misfit, sizeof sum->misfit);
    if (!*sum->apart)
        memcpy(sum->apart, part->apart, sizeof sum->apart);
    size_t i = 0;
    for (struct station_pair pair = {0}; next_in_use(part, &pair, &i);) {
        sum->in_use[pair.reference] = true;
        struct baseline_tally *to = &sum->baselines[i];
        const struct baseline_tally *from = &part->baselines[i];
        if (from->at_edge && (!to->at_edge || utc_compare(from->edge.time, to->edge.time) < 0))
            to->edge = from->edge;
        if (from->noise_days && (!to->noise_days || from->first_noise_day < to->first_noise_day))
            to->first_noise_day = from->first_noise_day;
        to->rows += from->rows;
        to->above_noise += from->above_noise;
        to->at_edge += from->at_edge;
        to->noise_days += from->noise_days;
    }
}

void tally_judge_day(struct tally *tally, int32_t day)
{
    size_t i = 0;
    for (struct station_pair pair = {0}; next_in_use(tally, &pair, &i);) {
        struct baseline_tally *baseline = &tally->baselines[i];
        baseline->noise_days = baseline->above_noise * 10 < baseline->rows;
        baseline->first_noise_day = day;
    }
}

static void report_counts(const uint64_t counts[], const struct notes *notes)
{
    static const struct {
        enum tally_count count;
        enum note_level level;
        const char *what;
    } kinds[] = {
        {TALLY_DAMAGED, NOTE_WARNING, "damaged files or frames"},
        {TALLY_NOT_WANTED, NOTE_INFO, "files or frames that are repeated or not wanted"},
        {TALLY_FRAMES_ALONE, NOTE_INFO, "frames with no partner"},
        {TALLY_FRAMES_LEAP, NOTE_INFO, "frames of a leap second"},
        {TALLY_FRAMES_CONSTANT, NOTE_WARNING, "frames with no variance"},
        {TALLY_FRAMES_DETECTED, NOTE_WARNING, "detected frames (" TALLY_WHY_NOT_DETECTED ")"},
        {TALLY_PAIRS_RATES, NOTE_WARNING, "pairs whose rates could not be matched"},
        {TALLY_PAIRS_MISFIT, NOTE_WARNING, "pairs that the window does not fit"},
        {TALLY_PAIRS_NO_PEAK, NOTE_WARNING, "pairs with no peak"},
    };
    uint64_t read = counts[TALLY_FRAMES_PAIRED] + counts[TALLY_FRAMES_ALONE] +
                    counts[TALLY_FRAMES_LEAP] + counts[TALLY_FRAMES_CONSTANT] +
                    counts[TALLY_FRAMES_DETECTED];
    note(notes, NOTE_INFO,
         "correlate: %" PRIu64 " frames read, %" PRIu64 " paired; %" PRIu64
         " rows written, %" PRIu64 " of them flagged near an edge",
         read, counts[TALLY_FRAMES_PAIRED], counts[TALLY_ROWS], counts[TALLY_ROWS_NEAR_EDGE]);
    if (counts[TALLY_ROWS_TRACKED])
        note(notes, NOTE_INFO,
             "correlate: %" PRIu64 " rows were tracked, and the rest searched in full",
             counts[TALLY_ROWS_TRACKED]);
    if (counts[TALLY_ROWS_RIVALLED])
        note(notes, NOTE_WARNING,
             "correlate: %" PRIu64 " rows are flagged and stay out of the averages, since another "
             "peak is nearly as high: an echo, a second transmitter, or a signal that repeats",
             counts[TALLY_ROWS_RIVALLED]);
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++) {
        if (counts[kinds[i].count])
            note(notes, kinds[i].level, "correlate: %s: %" PRIu64 ", listed in skipped/",
                 kinds[i].what, counts[kinds[i].count]);
    }
}

static void warn_of_edge(const struct baseline_tally *baseline, const char *station,
                         const char *reference, const struct notes *notes)
{
    const struct edge_peak *edge = &baseline->edge;
    note(notes, NOTE_WARNING,
         "%s - %s: %" PRIu64 " of %" PRIu64 " peaks lie at an end of the lag range and stay out "
         "of the averages, the first at %s. The PPS offsets were %.0f us at %s and %.0f us at %s: "
         "%s the PPS offset of %s, or for what is already recorded leave out correlator.window and "
         "offset (or set offset = auto), "
         "or set a %s offset%s",
         station, reference, baseline->at_edge, baseline->rows, utc_format(edge->time, 0).text,
         edge->station_start_s * 1e6, station, edge->reference_start_s * 1e6, reference,
         edge->late ? "raise" : "lower", station, edge->late ? "smaller" : "larger",
         edge->late ? " or window" : " with a window that still fits");
}

static void warn_of_noise(const struct baseline_tally *baseline, const char *station,
                          const char *reference, const char *suspect, bool coherent,
                          const struct notes *notes)
{
    note(notes, NOTE_WARNING,
         "%s - %s: Q stays at the noise on %" PRIu32 " day%s from %s, so those rows mean nothing. "
         "Likely causes at %s: a PPS offset that puts the peak outside the lag range (give the "
         "positions, and "
         "neither correlator.window nor offset), swapped I and Q (invert), a dish off target, %sor "
         "another "
         "transponder",
         station, reference, baseline->noise_days, baseline->noise_days == 1 ? "" : "s",
         utc_format_day(baseline->first_noise_day).text, suspect,
         coherent ? "a carrier beyond correlator.carrier_search_hz, " : "");
}

/* Marks the stations that have a baseline which never stayed at the noise. */
static void find_sound_stations(const struct tally *tally, bool sound[])
{
    size_t i = 0;
    for (struct station_pair pair = {0}; next_in_use(tally, &pair, &i);)
        if (tally->baselines[i].rows && !tally->baselines[i].noise_days)
            sound[pair.station] = sound[pair.reference] = true;
}

void tally_report(const struct tally *tally, const struct network *network,
                  const struct notes *notes)
{
    report_counts(tally->counts, notes);
    if (*tally->apart)
        note(notes, NOTE_WARNING,
             "correlate: %s. They hold the same signal only if their converters differ by as much; "
             "else their rows are noise",
             tally->apart);
    bool sound[LIMIT_STATIONS] = {false};
    find_sound_stations(tally, sound);
    size_t edges = 0;
    size_t noises = 0;
    size_t number = 0;
    for (struct station_pair pair = {0}; next_in_use(tally, &pair, &number);) {
        const struct baseline_tally *baseline = &tally->baselines[number];
        int i = pair.station, k = pair.reference;
        const char *station = network->stations[i].name;
        const char *reference = network->stations[k].name;
        const char *suspect = sound[i] ? reference : station;
        if (baseline->at_edge && edges++ < MOST_WARNINGS)
            warn_of_edge(baseline, station, reference, notes);
        if (baseline->noise_days && noises++ < MOST_WARNINGS)
            warn_of_noise(baseline, station, reference,
                          sound[i] == sound[k] ? "either station" : suspect,
                          network->correlator.method == METHOD_COHERENT, notes);
    }
    if (edges > MOST_WARNINGS)
        note(notes, NOTE_WARNING, "%zu more baselines have peaks at an end of the lag range",
             edges - MOST_WARNINGS);
    if (noises > MOST_WARNINGS)
        note(notes, NOTE_WARNING, "%zu more baselines stay at the noise", noises - MOST_WARNINGS);
}
