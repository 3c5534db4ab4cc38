/* What a three-axis sensor read. Throughout od/attitude/, a time is seconds from one epoch, and
 * an outlier among readings is called wild, as in the manual. */
#ifndef GEOTDOA_OD_READINGS_H
#define GEOTDOA_OD_READINGS_H

#include <stddef.h>

struct reading {
    double time_s;
    double value[3];
    double weight; /* its inverse variance, in units of that of the first sensor */
};

/* In order of time, and no two at one time. */
struct readings {
    struct reading *at;
    size_t count;
};

/* How many are earlier than `time_s`. */
size_t readings_before(struct readings readings, double time_s);
/* Those from `from_s` up to but without `to_s`; borrowed. */
struct readings readings_between(struct readings readings, double from_s, double to_s);
/* The usual time between two or more readings: the median over time, without long gaps, so that
 * bursts do not count. `scratch` has room for a number each. */
double readings_step_s(struct readings readings, double scratch[]);
/* The smallest change of an axis, which is the last digit of rounded readings; or infinity. */
double readings_digit(struct readings readings, int axis);
/* The index after the run of readings from `first` that have one value on an axis. */
size_t readings_run_end(struct readings readings, int axis, size_t first);

/* The polynomial through a few readings, and its slope, at `time_s`. */
enum { READINGS_POLYNOMIAL_MAX = 7 };
void readings_polynomial(struct readings few, double time_s, double value[3], double slope[3]);

#endif
