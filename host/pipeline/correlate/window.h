/* Where `offset = auto` puts a baseline's window. */
#ifndef GEOTDOA_HOST_CORRELATE_WINDOW_H
#define GEOTDOA_HOST_CORRELATE_WINDOW_H

#include <stdbool.h>
#include <stdint.h>

/* offset = auto heeds delay_m only in these steps, so that a new calibration moves no window and
 * needs no frame. */
#define WINDOW_DELAY_STEP_M 300.0

/* Samples of the reference's frame. */
struct window {
    uint32_t offset, length;
};

struct window_request {
    uint32_t station_count, reference_count; /* the frames' lengths */
    uint32_t longest;
    double rate_hz;
    double shift; /* what is at sample n of the reference is expected at n + shift of the station */
};

/* The longest window that leaves room to search on both sides of the expected peak, placed to bring
 * that peak as near the middle of the lags as it can. False if the frames share too little. */
bool window_place(const struct window_request *request, struct window *window);

#endif
