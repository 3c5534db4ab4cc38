/* The Earth's gravity as a series of spherical harmonics. */
#ifndef GEOTDOA_OD_GRAVITY_H
#define GEOTDOA_OD_GRAVITY_H

#include "core/base/error.h"

struct gravity_field {
    const char *name;
    double gm_m3_s2, radius_m;
    int degree; /* and order */
    /* Fully normalised C and S of degree n and order m, at n (n + 1) / 2 + m. */
    const double (*coefficients)[2];
};

/* EIGEN-6S to degree and order 8. */
extern const struct gravity_field gravity_eigen_6s;

/* Work space for one thread at a time. `field` is borrowed. */
struct gravity *gravity_create(const struct gravity_field *field, struct error *error);
void gravity_destroy(struct gravity **gravity);

/* With the central term. Both vectors are ITRF. */
void gravity_acceleration(struct gravity *gravity, const double position_m[3], double out_m_s2[3]);

#endif
