/* CCSDS Orbit Ephemeris Messages. */
#ifndef GEOTDOA_OD_FORMATS_OEM_H
#define GEOTDOA_OD_FORMATS_OEM_H

#include "od/formats/ccsds.h"
#include "od/formats/state_file.h"
#include "od/motion/habits.h"
#include "od/motion/unseen.h"

/* How the comment on a poor orbit's segment begins. */
#define OEM_POOR "COMMENT Poor orbit: "
/* Times are written to the nanosecond, so nothing shorter than this makes a segment. */
#define OEM_LEAST_SEGMENT_S 1e-6

struct oem_segment {
    struct utc_span span;
    double step_s;                      /* the longest; states are at the ends and evenly between */
    bool with_covariance;               /* at the ends, and each whole hour between */
    const char *comment, *comment_text; /* a line's opening or NULL, and free text */
    /* In the header's frame. `side` is -1 at the segment's end, and else 1. `covariance` is NULL
     * where none is wanted. */
    bool (*sample)(void *context, struct utc time, int side, double state[6],
                   double covariance[6][6], struct error *error);
    void *context;
};

/* Fails only if `sample` does. The caller checks the stream. */
bool oem_write_segment(FILE *stream, const struct ccsds_header *header,
                       const struct oem_segment *segment, struct error *error);

/* EME2000 states over `span`, with a new segment wherever a burn starts or ends. */
void oem_write(FILE *stream, const struct ccsds_header *header, const struct earth *earth,
               const struct trajectory *trajectory, struct utc_span span, double step_s);

struct oem_fit {
    const double *covariance;    /* of the orbit's parameters */
    const char *doubt;           /* why the orbit is poor, or "" */
    const struct habits *habits; /* NULL unless burns may come unannounced */
    struct unseen_burns unseen;
};

/* The same with a covariance each hour, which needs TRAJECTORY_PARTIALS. `fit` may be NULL. */
void oem_write_fitted(FILE *stream, const struct ccsds_header *header, const struct earth *earth,
                      const struct trajectory *trajectory, struct utc_span span, double step_s,
                      const struct oem_fit *fit);

/* Accelerations are passed over. */
state_file_reader oem_read;

#endif
