/* The beam (docs/design/beam.md): each station of a second is timed against the sum of the others.
 *
 * An *element* is one station in one second. A *base* is what elements are correlated against:
 * first one of them, the *hub* (hub.c), and then *beams* of those that were found (form.c). A
 * *trial* is one such correlation (trials.c). What a period's first second finds of a station is
 * its *lock*, which aims the period's other seconds (beam.c). So seconds can share their launches.
 *
 * The signal's *share* s of a frame's power is rho against a perfect copy, squared. Its SNR is
 * s / (1 - s), and that of a beam the sum of its elements'. */
#ifndef GEOTDOA_HOST_METHOD_BEAM_H
#define GEOTDOA_HOST_METHOD_BEAM_H

#include "core/base/limits.h"
#include "host/correlator/backend/beamformer.h"
#include "host/correlator/method/coherent/caf.h"
#include "host/correlator/method/selection.h"
#include "host/correlator/method/track/launch.h"

/* A beam takes the strongest elements until it has this SNR. All the others together would lower
 * an error by under 3%. */
#define BEAM_ENOUGH_SNR 20.0

/* Delay, carrier and sign count from a second's hub. */
struct fix {
    bool held;     /* the rest is known */
    bool inverted; /* the frame holds the detected signal's negative, or the I/Q's conjugate */
    double share, delay_s, carrier_hz;
    bool doubled;   /* it has two peaks, and so is never held */
    bool was_tried; /* of a lock: its station was in the second that gave it */
};

struct element {
    struct fix lock, fix;
    bool was_hub, is_guessed, is_vetted;
    bool was_sought; /* it was found where no lock put it */
    /* Of its latest trial, whose peak is the pair's in the batch: */
    uint32_t window;
    double middle_s, phase; /* of the window on the hub's clock; of I/Q there, in turns */
    /* In the latest beams: */
    uint8_t beam; /* that it is timed against: the one without its group, or the sum of all */
    double snr;   /* that it adds to them */
};

struct beam_second {
    size_t first, end; /* of its pairs and elements */
    bool leads, is_iq;
    double likeness; /* of neighbouring samples of a detected signal; NaN until that is known */
    bool is_open;    /* it takes part in the round in hand */
    bool is_spoilt, is_settled;          /* by a doubled element; or else done */
    bool has_searched, hub_has_searched; /* an element was sought; by the hub */
    uint32_t base; /* its bases among the frames, each followed by its negative */
    size_t anchor; /* the element whose time axis they have */
    size_t first_trial, end_trial;
    /* hub.c's: */
    size_t hub; /* the best so far */
    double best_score;
    size_t next_hub; /* SIZE_MAX if the last one suggests none */
    bool by_locks;
    int hubs_tried, blind_hubs;
    /* form.c's: */
    double snr, snrs[BEAMS]; /* of all, 0 until there are beams; and of each */
    const struct beam_moments *moments;
};

/* What is expected of a trial. */
struct forecast {
    double tdoa_s, carrier_hz;
    bool aimed;      /* well enough to need no search */
    bool deep;       /* it is worth the dear searches */
    float least_rho; /* a lower peak may be a side lobe */
};

/* The tops before and after a trial's peak; zero where there is none. */
struct sides {
    struct correlator_peak higher, lower;
    double apart_s; /* the higher from the peak */
};

struct rank {
    double key;
    size_t element;
};

struct beam {
    /* Borrowed during a call: */
    struct lane *lane;
    const struct correlator_task *task;
    const struct correlator_batch *batch;
    struct correlator_peak *peaks;

    bool has_period, locks_are_iq;
    int32_t period;
    double locked_likeness;
    struct fix locks[LIMIT_STATIONS];

    struct element *elements;
    struct beam_second *seconds;
    size_t second_count;
    struct beam_second **section;       /* the seconds that share launches */
    size_t section_count, second_bytes; /* the room for one's beams */
    struct rank ranks[LIMIT_STATIONS];
    struct correlator_frame *frames; /* the batch's, then the section's bases */

    struct selection trials, retrials;
    struct forecast *forecasts;
    struct launch launch;
    struct sides *sides;
    struct caf caf;
    struct correlator_batch swept; /* its batch */
    struct candidate *candidates;

    struct beam_job *jobs;
    struct beam_term *terms;
    struct beam_moments *moments;
};

static inline double beam_snr_of(double share)
{
    return share / (1 - share);
}

static inline double beam_share_of_snr(double snr)
{
    return snr / (1 + snr);
}

/* From rho against a base of that share. No element is trusted to be perfect. */
static inline double beam_share_of(double rho, double base_share)
{
    return fmin(0.98, rho * rho / base_share);
}

/* The first fix as it would be if the second were the hub's. */
static inline struct fix beam_fix_from(struct fix fix, struct fix origin)
{
    fix.inverted ^= origin.inverted;
    fix.delay_s -= origin.delay_s;
    fix.carrier_hz -= origin.carrier_hz;
    return fix;
}

/* A second's bases are its beams, and one more. */
static inline size_t beam_frame_count(const struct beam *beam)
{
    return beam->batch->frame_count + beam->section_count * 2 * (BEAMS + 1);
}

static inline struct correlator_batch beam_batch_of(const struct beam *beam,
                                                    const struct selection *selection)
{
    return (struct correlator_batch){beam->frames, beam_frame_count(beam), selection->pairs,
                                     selection->count};
}

/* beam.c */
/* Opens the section's unsettled seconds for which `opens` holds, and returns whether there are any.
 */
bool beam_open(struct beam *beam, bool (*opens)(struct beam *, struct beam_second *));

/* trials.c */
/* Lists the element against that one of its second's bases, where `expected` puts it. */
void beam_add_trial(struct beam *beam, const struct beam_second *second, size_t element,
                    uint32_t base, struct fix expected, double base_share, bool deep);
/* By the locks of the element and the anchor, or else by the geometry; `anchor` is the anchor's. */
struct fix beam_expect(const struct beam *beam, const struct beam_second *second, size_t element,
                       struct fix anchor);
void beam_set_base(struct beam *beam, const struct beam_second *second, uint32_t base,
                   struct correlator_frame frame);
typedef void beam_step(struct beam *beam, struct beam_second *second);
typedef bool beam_search(struct beam *beam, struct error *error);
/* Has each open second list its trials, searches them together, and has each second that is still
 * open take its own. */
bool beam_run_trials(struct beam *beam, beam_step *list, beam_search *search, beam_step *take,
                     struct error *error);
beam_search beam_find_peaks;
bool beam_is_found(const struct beam_second *second, const struct correlator_peak *peak);
/* Whether two delays that differ by this are on one peak of the trial. */
bool beam_is_near(const struct beam *beam, size_t trial, double apart_s);
/* Gives a trial's peak to its element, but for the share. */
void beam_take_trial(struct beam *beam, struct beam_second *second, size_t trial);

/* sides.c */
/* Finds the peaks, and their sides. */
beam_search beam_find_sides;

/* follow.c */
/* `batch` is the trials. Those that cannot be tracked get PEAK_NONE. */
bool beam_follow(struct beam *beam, const struct correlator_batch *batch, struct error *error);

/* hub.c */
/* Gives each second of the section the hub that finds most elements, and those their fixes. */
bool beam_find_hubs(struct beam *beam, struct error *error);
/* The sign of most elements, or else of the first, is taken to be right. */
bool beam_hub_is_inverted(const struct beam *beam, const struct beam_second *second);

/* vet.c */
/* Finds at most one doubled element in each second, which is then spoilt. */
bool beam_vet(struct beam *beam, struct error *error);

/* recruit.c */
/* Where detected pairs are too weak to be sure of, many of the highest peaks are still the true
 * ones. So the elements that were not found are sought against beams of all those guesses. */
bool beam_recruit(struct beam *beam, struct error *error);

/* form.c */
/* Sorts the first `count` ranks by falling key. */
void beam_sort_ranks(struct beam *beam, size_t count);
/* The bytes that a second's beams take, if its longest frame is this one. */
size_t beam_bytes(const struct correlator_frame *frame);
/* Makes the beams of the open seconds their bases. */
bool beam_form(struct beam *beam, struct error *error);

/* solve.c */
/* Times the elements of the open seconds against their beams. */
bool beam_solve(struct beam *beam, struct error *error);

#endif
