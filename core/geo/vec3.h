/* Vectors of three doubles. An output may be one of the inputs. */
#ifndef GEOTDOA_CORE_VEC3_H
#define GEOTDOA_CORE_VEC3_H

#include <math.h>

static inline double vec3_dot(const double a[3], const double b[3])
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline double vec3_norm(const double a[3])
{
    return sqrt(vec3_dot(a, a));
}

/* out = a + factor b */
static inline void vec3_add_scaled(const double a[3], double factor, const double b[3],
                                   double out[3])
{
    for (int i = 0; i < 3; i++)
        out[i] = a[i] + factor * b[i];
}

static inline void vec3_subtract(const double a[3], const double b[3], double out[3])
{
    vec3_add_scaled(a, -1, b, out);
}

static inline void vec3_scale(double factor, const double a[3], double out[3])
{
    for (int i = 0; i < 3; i++)
        out[i] = factor * a[i];
}

static inline double vec3_distance(const double a[3], const double b[3])
{
    double between[3];
    vec3_subtract(a, b, between);
    return vec3_norm(between);
}

static inline void vec3_cross(const double a[3], const double b[3], double out[3])
{
    double x = a[1] * b[2] - a[2] * b[1];
    double y = a[2] * b[0] - a[0] * b[2];
    out[2] = a[0] * b[1] - a[1] * b[0];
    out[0] = x;
    out[1] = y;
}

#endif
