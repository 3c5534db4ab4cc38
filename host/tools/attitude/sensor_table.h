/* A table of a three-axis sensor's readings, whose columns name their unit. */
#ifndef GEOTDOA_HOST_SENSOR_TABLE_H
#define GEOTDOA_HOST_SENSOR_TABLE_H

#include "od/attitude/readings.h"
#include "od/earth/earth.h"

enum sensor_kind {
    SENSOR_RATES, /* become rad/s */
    SENSOR_FIELD, /* becomes nT */
};

/* Rows may be unsorted, repeated or lack values; notes say what was left out. Times become seconds
 * from `epoch`. On success `readings->at` is to free(). */
bool sensor_table_read(const char *path, enum sensor_kind kind, const struct earth *earth,
                       struct tai epoch, struct readings *readings, const struct notes *notes,
                       struct error *error);

#endif
