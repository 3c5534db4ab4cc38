#include "od/attitude/quaternion.h"

#include <gsl/gsl_eigen.h>

#include "core/geo/vec3.h"

struct quaternion quaternion_product(struct quaternion a, struct quaternion b)
{
    struct quaternion q = {.w = a.w * b.w - vec3_dot(a.v, b.v)};
    vec3_cross(a.v, b.v, q.v);
    vec3_add_scaled(q.v, a.w, b.v, q.v);
    vec3_add_scaled(q.v, b.w, a.v, q.v);
    /* One of Newton's steps to unit length keeps rounding from adding up. */
    double mend = (3 - q.w * q.w - vec3_dot(q.v, q.v)) / 2;
    q.w *= mend;
    vec3_scale(mend, q.v, q.v);
    return q;
}

struct quaternion quaternion_inverse(struct quaternion q)
{
    vec3_scale(-1, q.v, q.v);
    return q;
}

struct quaternion quaternion_of_turn(const double turn_rad[3])
{
    double angle_rad = vec3_norm(turn_rad);
    struct quaternion q = {.w = cos(angle_rad / 2)};
    vec3_scale(angle_rad > 0 ? sin(angle_rad / 2) / angle_rad : 0, turn_rad, q.v);
    return q;
}

void quaternion_to_turn(struct quaternion q, double turn_rad[3])
{
    double sine = vec3_norm(q.v), angle_rad = 2 * atan2(sine, fabs(q.w));
    vec3_scale(sine > 0 ? copysign(angle_rad, q.w) / sine : 0, q.v, turn_rad);
}

void quaternion_apply(struct quaternion q, const double in[3], double out[3])
{
    double once[3], twice[3];
    vec3_cross(q.v, in, once);
    vec3_cross(q.v, once, twice);
    vec3_add_scaled(in, 2 * q.w, once, out);
    vec3_add_scaled(out, 2, twice, out);
}

void quaternion_undo(struct quaternion q, const double in[3], double out[3])
{
    quaternion_apply(quaternion_inverse(q), in, out);
}

void vector_pairs_add(struct vector_pairs *pairs, const double from[3], const double to[3],
                      double weight)
{
    for (int i = 0; i < 3; i++)
        vec3_add_scaled(pairs->sum[i], weight * from[i], to, pairs->sum[i]);
}

/* Davenport's method: the eigenvector of the largest eigenvalue of a 4 by 4 matrix. */
struct quaternion vector_pairs_rotation(const struct vector_pairs *pairs)
{
    const double(*sum)[3] = pairs->sum;
    double trace = sum[0][0] + sum[1][1] + sum[2][2];
    double gain[4][4] = {{trace}}, values[4], vectors[4][4], room[4][4];
    for (int i = 0; i < 3; i++) {
        int next = (i + 1) % 3, last = (i + 2) % 3;
        gain[0][i + 1] = gain[i + 1][0] = sum[next][last] - sum[last][next];
        for (int j = 0; j < 3; j++) {
            gain[i + 1][j + 1] = sum[i][j] + sum[j][i] - (i == j ? trace : 0);
            if (!isfinite(sum[i][j]))
                return (struct quaternion){.w = 1};
        }
    }
    gsl_matrix_view gain_view = gsl_matrix_view_array((double *)gain, 4, 4);
    gsl_matrix_view vectors_view = gsl_matrix_view_array((double *)vectors, 4, 4);
    gsl_vector_view values_view = gsl_vector_view_array(values, 4);
    gsl_eigen_symmv_workspace work = {4, room[0], room[1], room[2], room[3]};
    gsl_eigen_symmv(&gain_view.matrix, &values_view.vector, &vectors_view.matrix, &work);
    size_t best = gsl_vector_max_index(&values_view.vector);
    return (struct quaternion){vectors[0][best],
                               {vectors[1][best], vectors[2][best], vectors[3][best]}};
}
