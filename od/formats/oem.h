/* CCSDS Orbit Ephemeris Messages. */
#ifndef GEOTDOA_OD_FORMATS_OEM_H
#define GEOTDOA_OD_FORMATS_OEM_H

#include "od/formats/ccsds.h"
#include "od/formats/state_file.h"
#include "od/motion/trajectory.h"

/* EME2000 states over `span`, with a new segment wherever a burn starts or ends. A segment has
 * states at its ends and evenly between, at most `step_s` apart. The caller checks the stream. */
void oem_write(FILE *stream, const struct ccsds_header *header, const struct earth *earth,
               const struct trajectory *trajectory, struct utc_span span, double step_s);

struct oem_fit {
    const double *covariance; /* of the orbit's parameters */
    const char *doubt;        /* why the orbit is poor, or "" */
};

/* The same with a covariance each hour, which needs TRAJECTORY_PARTIALS. `fit` may be NULL. */
void oem_write_fitted(FILE *stream, const struct ccsds_header *header, const struct earth *earth,
                      const struct trajectory *trajectory, struct utc_span span, double step_s,
                      const struct oem_fit *fit);

/* Covariances and accelerations are passed over. */
state_file_reader oem_read;

#endif
