/* Which devices the setting `device` means. */
#ifndef GEOTDOA_HOST_DEVICE_CHOICE_H
#define GEOTDOA_HOST_DEVICE_CHOICE_H

#include "host/opencl/device.h"

/* Devices of a better rank are faster by far. */
enum device_rank { RANK_GPU, RANK_VECTOR_CPU, RANK_OTHER, RANKS };

/* A CPU whose driver offers no vectors, as Mesa's does, imitates a GPU and is of the last rank. */
enum device_rank device_rank_of(const struct device_info *info);

struct device_choice {
    enum {
        TAKE_FIRST, /* that works */
        TAKE_RANK,  /* all that work, of the best rank that has any */
        TAKE_EACH,  /* and fail if one does not work */
    } rule;
    size_t numbers[MOST_DEVICES], count; /* the candidates, in order; at least one */
};

/* `text` is auto, all, cpu, gpu, or numbers parted by commas or spaces. */
bool device_choose(const char *text, const struct device_info *devices, size_t count,
                   struct device_choice *choice, struct error *error);

#endif
