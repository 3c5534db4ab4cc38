/* CCSDS Orbit Parameter Messages. */
#ifndef GEOTDOA_OD_FORMATS_OPM_H
#define GEOTDOA_OD_FORMATS_OPM_H

#include "od/formats/ccsds.h"
#include "od/formats/identity.h"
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

/* The file's newest message. `axes` are its own; the orbit is turned into EME2000. After a success,
 * release `opm` once its orbit's gravity field is no longer needed. */
bool opm_read(const char *path, const struct earth *earth, struct opm *opm, enum axes *axes,
              struct error *error);
void opm_release(struct opm *opm);
void opm_warn_if_poor(const struct opm *opm, const char *path, const struct notes *notes);

struct opm_entry {
    struct utc epoch;
    struct opm opm;
    enum axes axes;
};

/* The messages of one satellite in a file, rising in epoch; of those with one epoch, the last. */
struct opm_list {
    struct opm_entry *entries;
    size_t count, capacity;
    struct identity identity;
};

/* At least one. `satellite` is NULL if the file must be of one. Release `list` even after a
 * failure. */
bool opm_read_all(const char *path, const char *satellite, const struct earth *earth,
                  struct opm_list *list, struct error *error);
void opm_list_release(struct opm_list *list);

#endif
