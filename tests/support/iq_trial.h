/* I/Q of three stations, with known delays and carriers, in a trial batch. */
#ifndef GEOTDOA_TESTS_IQ_TRIAL_H
#define GEOTDOA_TESTS_IQ_TRIAL_H

#include "tests/support/trial_batch.h"

/* Adds three frames, one of each sample type, and their three pairs. The rate is 1 Hz. */
void iq_trial_add_second(struct trial_batch *trial, int32_t second, uint32_t count,
                         uint32_t window);

/* Fills the peaks of `count` pairs from `first`, as a batch of their own, which follows on
 * from the last unless `first` is 0. */
void iq_trial_run(struct trial_batch *trial, size_t first, size_t count);

/* Holds every peak to the truth: its lag within `tolerance` samples, and its carrier within as many
 * turns a window. */
void iq_trial_check(const struct trial_batch *trial, double tolerance);

#endif
