/* A row of a numpy array as a frame's samples. */
#ifndef GEOTDOA_HOST_PYTHON_SAMPLES_H
#define GEOTDOA_HOST_PYTHON_SAMPLES_H

#include "core/frame/frame.h"
#include "core/frame/verdict.h"
#include "host/python/python.h"

/* Sets the frame's kind, type, scale, count and samples. These stay in the array if they can, and
 * else go to `*room`, as in struct frame_supply. A detected signal gets a mean of 0 and a variance
 * of 1, as a station would give it. */
enum verdict samples_of_array(const struct python_frames *frames, int64_t second, int64_t station,
                              void **room, struct frame *frame, struct error *error);

#endif
