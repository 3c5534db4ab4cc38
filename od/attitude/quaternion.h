/* Rotations as Hamilton's unit quaternions. An attitude turns body axes into inertial ones. */
#ifndef GEOTDOA_OD_QUATERNION_H
#define GEOTDOA_OD_QUATERNION_H

struct quaternion {
    double w, v[3];
};

/* b, and then a. */
struct quaternion quaternion_product(struct quaternion a, struct quaternion b);
struct quaternion quaternion_inverse(struct quaternion q);
/* To and from the axis times the angle [rad]. */
struct quaternion quaternion_of_turn(const double turn_rad[3]);
void quaternion_to_turn(struct quaternion q, double turn_rad[3]);
/* The output may be the input. */
void quaternion_apply(struct quaternion q, const double in[3], double out[3]);
void quaternion_undo(struct quaternion q, const double in[3], double out[3]);

/* Wahba's problem: the rotation that best takes each `from` to its `to`. Starts zeroed. */
struct vector_pairs {
    double sum[3][3];
};

void vector_pairs_add(struct vector_pairs *pairs, const double from[3], const double to[3],
                      double weight);
struct quaternion vector_pairs_rotation(const struct vector_pairs *pairs);

#endif
