/* The text of IGRF's table: a row for each coefficient, and a column for each epoch. */
#ifndef GEOTDOA_OD_IGRF_TABLE_H
#define GEOTDOA_OD_IGRF_TABLE_H

#include <stddef.h>

#include "core/base/error.h"

enum {
    IGRF_DEGREE = 13,
    IGRF_TERMS = (IGRF_DEGREE + 1) * (IGRF_DEGREE + 2) / 2,
    IGRF_EPOCHS_MAX = 64
};

struct igrf_table {
    int degree;
    size_t epoch_count; /* two or more: the last is where the secular variation leads */
    double year[IGRF_EPOCHS_MAX];
    /* Schmidt semi-normalised g and h of degree n and order m, at n (n + 1) / 2 + m. */
    double terms_nt[IGRF_EPOCHS_MAX][IGRF_TERMS][2];
};

/* `table` starts zeroed. */
bool igrf_table_read(const char *path, struct igrf_table *table, struct error *error);

#endif
