/* From GCRF to ITRF is W R Q: polar motion, the Earth's rotation angle, and the IAU 2006/2000A
 * precession and nutation (IERS Conventions 2010, chapter 5). ERFA gives each. EME2000 differs from
 * GCRF by the frame bias. */
#include "od/earth/axes.h"

#include <erfa.h>
#include <erfam.h>

#include "core/geo/geodesy.h"
#include "core/geo/vec3.h"

/* The transpose of the frame bias, which is the same at all dates. */
static struct rotation to_gcrf(void)
{
    struct rotation rotation = {0};
    double bias[3][3], precession[3][3], both[3][3];
    eraBp00(ERFA_DJ00, 0, bias, precession, both);
    eraTr(bias, rotation.matrix);
    return rotation;
}

static struct rotation of_date(void (*from_gcrf_at)(double, double, double[3][3]), struct tai time)
{
    double tt[2], from_gcrf[3][3];
    tai_julian_date(time, TT_MINUS_TAI_S, tt);
    from_gcrf_at(tt[0], tt[1], from_gcrf);
    struct rotation rotation = to_gcrf();
    eraRxr(from_gcrf, rotation.matrix, rotation.matrix);
    return rotation;
}

struct rotation axes_intermediate(struct tai time)
{
    return of_date(eraC2i06a, time);
}

struct rotation axes_itrf(const struct earth *earth, const struct rotation *intermediate,
                          struct tai time)
{
    struct earth_orientation orientation = earth_orientation_at(earth, time);
    double ut1[2], tt[2], pole[3][3];
    tai_julian_date(time, orientation.ut1_minus_tai_s, ut1);
    tai_julian_date(time, TT_MINUS_TAI_S, tt);
    eraPom00(orientation.pole_x_rad, orientation.pole_y_rad, eraSp00(tt[0], tt[1]), pole);
    struct rotation rotation = *intermediate;
    vec3_scale(EARTH_ROTATION_RAD_PER_S, rotation.matrix[2], rotation.spin_rad_s);
    eraRz(eraEra00(ut1[0], ut1[1]), rotation.matrix);
    eraRxr(pole, rotation.matrix, rotation.matrix);
    return rotation;
}

/* TEME is the frame that the 1982 mean sidereal time turns into the Earth's (Vallado and others,
 * Revisiting Spacetrack Report #3, 2006, appendix C). */
struct rotation axes_teme(const struct earth *earth, const struct rotation *intermediate,
                          struct tai time)
{
    double ut1[2];
    tai_julian_date(time, earth_orientation_at(earth, time).ut1_minus_tai_s, ut1);
    struct rotation rotation = *intermediate;
    eraRz(eraEra00(ut1[0], ut1[1]) - eraGmst82(ut1[0], ut1[1]), rotation.matrix);
    return rotation;
}

struct rotation axes_rotation(const struct earth *earth, enum axes axes, struct tai time)
{
    struct rotation rotation = {0};
    switch (axes) {
    case AXES_EME2000:
        eraIr(rotation.matrix);
        break;
    case AXES_GCRF:
        return to_gcrf();
    case AXES_ITRF:
        rotation = axes_intermediate(time);
        return axes_itrf(earth, &rotation, time);
    case AXES_TEME:
        rotation = axes_intermediate(time);
        return axes_teme(earth, &rotation, time);
    case AXES_MOD:
        return of_date(eraPmat06, time);
    case AXES_TOD:
        return of_date(eraPnm06a, time);
    }
    return rotation;
}

struct rotation axes_rtn(const double state[6])
{
    struct rotation rotation = {0};
    double momentum[3];
    vec3_cross(state, state + 3, momentum);
    vec3_scale(1 / vec3_norm(state), state, rotation.matrix[0]);
    vec3_scale(1 / vec3_norm(momentum), momentum, rotation.matrix[2]);
    vec3_cross(rotation.matrix[2], rotation.matrix[0], rotation.matrix[1]);
    return rotation;
}

void rotation_apply(const struct rotation *rotation, const double eme2000[3], double out[3])
{
    const double in[3] = {eme2000[0], eme2000[1], eme2000[2]};
    for (int i = 0; i < 3; i++)
        out[i] = vec3_dot(rotation->matrix[i], in);
}

void rotation_undo(const struct rotation *rotation, const double in[3], double eme2000[3])
{
    const double(*matrix)[3] = rotation->matrix;
    double x = in[0], y = in[1], z = in[2];
    for (int i = 0; i < 3; i++)
        eme2000[i] = matrix[0][i] * x + matrix[1][i] * y + matrix[2][i] * z;
}

void rotation_apply_state(const struct rotation *rotation, const double eme2000[6], double out[6])
{
    double carried[3];
    vec3_cross(rotation->spin_rad_s, eme2000, carried);
    vec3_subtract(eme2000 + 3, carried, out + 3);
    rotation_apply(rotation, eme2000, out);
    rotation_apply(rotation, out + 3, out + 3);
}

void rotation_undo_state(const struct rotation *rotation, const double in[6], double eme2000[6])
{
    double carried[3];
    rotation_undo(rotation, in, eme2000);
    rotation_undo(rotation, in + 3, eme2000 + 3);
    vec3_cross(rotation->spin_rad_s, eme2000, carried);
    vec3_add_scaled(eme2000 + 3, 1, carried, eme2000 + 3);
}
