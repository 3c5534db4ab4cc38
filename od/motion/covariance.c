#include "od/motion/covariance.h"

#include <math.h>
#include <string.h>

#include "od/math/matrix.h"
#include "od/motion/free_flight.h"

void covariance_turn(void (*turn)(const struct rotation *, const double[6], double[6]),
                     const struct rotation *rotation, double matrix[6][6])
{
    for (int pass = 0; pass < 2; pass++) {
        double rows[6][6];
        for (int i = 0; i < 6; i++)
            turn(rotation, matrix[i], rows[i]);
        for (int i = 0; i < 36; i++)
            matrix[i / 6][i % 6] = rows[i % 6][i / 6];
    }
}

static void fly(const double from[6], double after_s, int steps, double to[6])
{
    struct free_flight flight = {.steps = steps, .leaving_m_s = {from[3], from[4], from[5]}};
    free_flight_state(&flight, from, after_s, to);
}

static void add_carried(const struct timed_covariance *listed, const struct timed_state *at,
                        double weight, double sum[6][6])
{
    static const double step_rad = 0.14, farthest_rad = 100;
    double after_s = tai_difference_s(at->time, listed->time);
    double rate_rad_s = free_flight_rate_rad_s(at->state), angle_rad = fabs(after_s) * rate_rad_s;
    bool near = angle_rad < farthest_rad;
    int steps = near ? (int)ceil(angle_rad / step_rad) : 0;
    double start[6], end[6], by_start[6][6], half[6][6];
    fly(at->state, -after_s, steps, start);
    fly(start, after_s, steps, end);
    for (int k = 0; k < 6; k++) {
        double moved[6];
        memcpy(moved, start, sizeof moved);
        moved[k] += k < 3 ? 1 : rate_rad_s;
        fly(moved, after_s, steps, by_start[k]);
        for (int i = 0; i < 6; i++)
            by_start[k][i] = near ? (by_start[k][i] - end[i]) / (moved[k] - start[k]) : NAN;
    }
    matrix_ab(6, 6, 6, 1, (const double *)listed->matrix, (double *)by_start, 0, (double *)half);
    matrix_atb(6, 6, 6, weight, (double *)by_start, (double *)half, 1, (double *)sum);
}

void covariance_at(const struct timed_covariance listed[], size_t count, size_t segment,
                   const struct timed_state *at, double matrix[6][6])
{
    static const double same_time_s = 1e-7;
    for (size_t i = count; i-- > 0;) {
        const struct timed_covariance *pair = &listed[i];
        double since_s = tai_difference_s(at->time, pair->time);
        if (since_s < -same_time_s || (segment != SIZE_MAX && pair->segment != segment))
            continue;
        if (since_s <= same_time_s) {
            memcpy(matrix, pair->matrix, sizeof pair->matrix);
        } else if (i + 1 < count && pair[1].segment == pair->segment) {
            double share = since_s / tai_difference_s(pair[1].time, pair->time);
            memset(matrix, 0, sizeof pair->matrix);
            add_carried(&pair[0], at, 1 - share, matrix);
            add_carried(&pair[1], at, share, matrix);
        }
        return;
    }
}
