/* What a correlation read, used and left out, and what its peaks say about each baseline. */
#ifndef GEOTDOA_HOST_STAGES_CORRELATE_TALLY_H
#define GEOTDOA_HOST_STAGES_CORRELATE_TALLY_H

#include "host/results/tables.h"

/* Noise alone gives a Q of about 2.2, reaches the first of these in under 1% of pairs, and does
 * not reach the second. */
#define TALLY_Q_ABOVE_NOISE 3.0F
#define TALLY_Q_CERTAIN 4.0F

#define TALLY_WHY_NOT_DETECTED                                                                     \
    "method = coherent and band_hz need I/Q, and a detected frame has lost the carrier's phase "   \
    "and the spectrum"

enum tally_count {
    /* Each sound frame is one of these five. */
    TALLY_FRAMES_PAIRED,
    TALLY_FRAMES_ALONE,
    TALLY_FRAMES_LEAP,
    TALLY_FRAMES_CONSTANT,
    TALLY_FRAMES_DETECTED, /* where the settings need I/Q */
    /* Each pair is one of these four. */
    TALLY_ROWS,
    TALLY_PAIRS_RATES,
    TALLY_PAIRS_MISFIT,
    TALLY_PAIRS_NO_PEAK,

    TALLY_ROWS_NEAR_EDGE,
    TALLY_ROWS_TRACKED,
    TALLY_SECONDS,       /* with a pair */
    TALLY_DAMAGED,       /* pieces of input */
    TALLY_NOT_WANTED,    /* sound pieces, such as repeated frames */
    TALLY_ROWS_RIVALLED, /* receipts keep these by number, so new ones go last */
    TALLY_COUNTS
};

struct baseline_tally {
    uint64_t rows, above_noise;
    uint64_t at_edge;  /* flagged peaks too high to be noise */
    struct edge_peak { /* the first of them */
        struct utc time;
        double station_start_s, reference_start_s;
        bool late; /* at the last lags, not the first */
    } edge;
    uint32_t noise_days;
    int32_t first_noise_day;
};

struct tally {
    uint64_t counts[TALLY_COUNTS];
    char misfit[256]; /* why one of the pairs did not fit its window */
    char apart[256];  /* the centres of a pair whose bands have nothing in common */
    size_t station_count;
    /* The lower stations of the baselines that have rows. No other's memory is ever touched, so
     * that rows against one reference cost as the stations, not as their square. */
    bool in_use[LIMIT_STATIONS];
    struct baseline_tally baselines[]; /* by baseline_number */
};

static inline struct baseline_tally *tally_baseline(struct tally *tally, size_t a, size_t b)
{
    tally->in_use[a < b ? a : b] = true;
    return &tally->baselines[baseline_number(tally->station_count, a, b)];
}

/* To free(). */
struct tally *tally_create(size_t station_count, struct error *error);
void tally_clear(struct tally *tally);

void tally_add(struct tally *sum, const struct tally *part);
/* Marks the baselines that stayed at the noise in a tally of one day. */
void tally_judge_day(struct tally *tally, int32_t day);

/* Says how much was read and skipped, and warns of peaks at an edge and baselines with no peak. */
void tally_report(const struct tally *tally, const struct network *network,
                  const struct notes *notes);

#endif
