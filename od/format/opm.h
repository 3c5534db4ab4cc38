/* CCSDS Orbit Parameter Messages. */
#ifndef GEOTDOA_OD_OPM_H
#define GEOTDOA_OD_OPM_H

#include "od/format/ccsds.h"
#include "od/motion/trajectory.h"

struct opm {
    struct orbit orbit; /* with the Sun and the Moon */
    bool poor;          /* as the fit that made it judged */
};

struct opm_details {
    double mass_kg, area_m2;                      /* NaN if unknown */
    const double (*covariance)[ORBIT_PARAMETERS]; /* only the state's part is written */
};

/* The caller checks the stream. */
void opm_write(FILE *stream, const struct ccsds_header *header, const struct earth *earth,
               const struct opm *opm, const struct opm_details *details);

/* `axes` are those of the file; the orbit is turned into EME2000. After a success, release `opm`
 * once its orbit's gravity field is no longer needed. */
bool opm_read(const char *path, const struct earth *earth, struct opm *opm, enum axes *axes,
              struct error *error);
void opm_release(struct opm *opm);
void opm_warn_if_poor(const struct opm *opm, const char *path, const struct notes *notes);

#endif
