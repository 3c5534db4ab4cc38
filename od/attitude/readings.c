#include "od/attitude/readings.h"

#include <assert.h>
#include <gsl/gsl_poly.h>
#include <gsl/gsl_sort_double.h>
#include <math.h>

static const double long_gap_s = 60;

size_t readings_before(struct readings readings, double time_s)
{
    size_t low = 0, high = readings.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (readings.at[middle].time_s < time_s)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct readings readings_between(struct readings readings, double from_s, double to_s)
{
    size_t first = readings_before(readings, from_s), end = readings_before(readings, to_s);
    return (struct readings){readings.at + first, end > first ? end - first : 0};
}

double readings_step_s(struct readings readings, double scratch[])
{
    for (size_t i = 1; i < readings.count; i++)
        scratch[i - 1] = readings.at[i].time_s - readings.at[i - 1].time_s;
    size_t count = readings.count - 1, at = 0;
    gsl_sort(scratch, 1, count);
    double left_s = 0, longest_s = fmax(long_gap_s, scratch[count / 2]);
    for (size_t i = 0; i < count && scratch[i] <= longest_s; i++)
        left_s += scratch[i] / 2;
    for (; at + 1 < count && left_s > scratch[at]; at++)
        left_s -= scratch[at];
    return scratch[at];
}

double readings_digit(struct readings readings, int axis)
{
    double digit = INFINITY;
    for (size_t i = 1; i < readings.count; i++) {
        double change = fabs(readings.at[i].value[axis] - readings.at[i - 1].value[axis]);
        digit = change > 0 ? fmin(digit, change) : digit;
    }
    return digit;
}

size_t readings_run_end(struct readings readings, int axis, size_t first)
{
    size_t end = first + 1;
    while (end < readings.count && readings.at[end].value[axis] == readings.at[first].value[axis])
        end++;
    return end;
}

void readings_polynomial(struct readings few, double time_s, double value[3], double slope[3])
{
    enum { MOST = READINGS_POLYNOMIAL_MAX };
    assert(few.count >= 2 && few.count <= MOST);
    double times_s[MOST], values[MOST], differences[MOST], taylor[MOST], room[MOST];
    for (int axis = 0; axis < 3; axis++) {
        for (size_t i = 0; i < few.count; i++) {
            times_s[i] = few.at[i].time_s - time_s;
            values[i] = few.at[i].value[axis];
        }
        gsl_poly_dd_init(differences, times_s, values, few.count);
        gsl_poly_dd_taylor(taylor, 0, differences, times_s, few.count, room);
        value[axis] = taylor[0];
        slope[axis] = taylor[1];
    }
}
