/* The Earth's gravity as a series of spherical harmonics. */
#ifndef GEOTDOA_OD_GRAVITY_H
#define GEOTDOA_OD_GRAVITY_H

#include "core/base/error.h"

/* Higher degrees move no satellite by a millimetre, even at a height of 100 km. */
enum { GRAVITY_DEGREE_MAX = 720, GRAVITY_NAME_SIZE = 64 };

struct gravity_field {
    const char *name;
    double gm_m3_s2, radius_m;
    int degree;                      /* and order */
    const double (*coefficients)[2]; /* fully normalised C and S */
    void *memory; /* that holds all this, for an owner to free(); NULL for the built-in field */
};

/* Where degree n and order m are among the coefficients. */
static inline int gravity_place(int n, int m)
{
    return n * (n + 1) / 2 + m;
}

/* EIGEN-6S to degree and order 8. */
extern const struct gravity_field gravity_eigen_6s;

/* A copy to free(), whose coefficients the caller may change; those of a point mass if `like` has
 * none. Fails unless its constants are the Earth's. */
struct gravity_field *gravity_field_create(const struct gravity_field *like,
                                           double (**coefficients)[2], struct error *error);
/* Whether the Earth could have such a coefficient: a whole C, or else an S or a part that varies.
 */
bool gravity_is_plausible(int degree, bool is_whole_c, double value);
/* The highest of its degrees that matters to an orbit which stays `lowest_m` from the centre. */
int gravity_degree_felt(const struct gravity_field *field, double lowest_m);

/* Work space for one thread at a time. `field` is borrowed. */
struct gravity *gravity_create(const struct gravity_field *field, struct error *error);
void gravity_destroy(struct gravity **gravity);

/* With the central term. Both vectors are ITRF. */
void gravity_acceleration(struct gravity *gravity, const double position_m[3], double out_m_s2[3]);

#endif
