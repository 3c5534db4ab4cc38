/* An orbit from a file of any supported kind, as states on demand. */
#ifndef GEOTDOA_OD_SOURCE_H
#define GEOTDOA_OD_SOURCE_H

#include "od/earth/earth.h"
#include "od/formats/identity.h"
#include "od/formats/orbit_file.h"
#include "od/motion/covariance.h"

/* The pointers are borrowed until the source is closed. */
struct source_request {
    const struct earth *earth;
    struct tai from, to; /* states will be asked for only within these */
    const struct notes *notes;
    /* Which of the file's satellites; NULL if it must hold just one. */
    const char *satellite;
    bool with_covariance; /* appraisals are to hold it */
    /* If not NULL, an OPM gives only its forces, and flies from this state with no burn. */
    const struct timed_state *restart;
};

enum source_status {
    SOURCE_UNJUDGED,
    SOURCE_GOOD,
    SOURCE_POOR,
    SOURCE_PREDICTED,
    SOURCE_PROPAGATED, /* as free flight, where no fit or prediction reaches */
    SOURCE_STATUSES,
};
/* As tables spell it; empty if unjudged. */
const char *source_status_name(enum source_status status);

/* What is known of a state. */
struct appraisal {
    enum source_status status;
    struct tai until;        /* the orbit is unbroken so far; its own time if that is not known */
    double covariance[6][6]; /* EME2000; NaN if there is none */
};

/* The first member of each kind's own struct. For one thread at a time. */
struct source {
    /* The EME2000 state; fails, naming the file, where the orbit has none. */
    bool (*state)(struct source *source, struct tai time, double eme2000[6], struct error *error);
    void (*destroy)(struct source *source);
    bool earth_fixed; /* the file is, so its EME2000 states rest on the Earth's orientation */
    struct identity identity; /* as far as the file says */
    struct tai first, last;   /* of the states, if the file lists them */
    /* Fills in what it knows; may be NULL. */
    void (*appraise)(struct source *source, struct tai time, struct appraisal *appraisal);
};

/* `time` is that of the state that the source last gave. */
struct appraisal source_appraise(struct source *source, struct tai time);

/* Tells the kind of file by its content. */
struct source *source_open(const char *path, const struct source_request *request,
                           struct error *error);
/* The same for TLEs and OMMs alone, through SGP4 or else the simplified SGP, which warns of an
 * orbit outside its range. Another kind is ERROR_USAGE. */
struct source *source_open_elements(const char *path, const struct source_request *request,
                                    bool simple, struct error *error);
void source_close(struct source **source);

/* The kinds. */
struct source *source_open_opm(const char *path, const struct source_request *request,
                               struct error *error);
struct source *source_open_oem(const char *path, const struct source_request *request,
                               struct error *error);
/* A TLE or an OMM. */
struct source *source_open_mean(const char *path, enum orbit_kind kind, bool simple,
                                const struct source_request *request, struct error *error);
/* Any kind that lists states. */
struct source *source_open_table(const char *path, enum orbit_kind kind,
                                 const struct source_request *request, struct error *error);
/* Of states; a catalogue of TLEs is a TLE file. */
struct source *source_open_catalogue(const char *path, const struct source_request *request,
                                     struct error *error);

#endif
