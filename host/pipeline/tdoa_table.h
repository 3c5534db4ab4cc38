/* The layout of tdoa/DATE.csv, for the stage that writes it and those that read it. */
#ifndef GEOTDOA_HOST_TDOA_TABLE_H
#define GEOTDOA_HOST_TDOA_TABLE_H

#include "core/settings/network.h"

#define TDOA_FOLDER "tdoa"
#define TDOA_HEADER                                                                                \
    "time,station,reference,tdoa_ns,q,rho,delay_ns,flags,satellites,reference_satellites"
#define TDOA_COHERENT_HEADER TDOA_HEADER ",carrier_hz,sigma_ns"

/* The header of the rows that these settings give. */
static inline const char *tdoa_header(const struct network *network)
{
    return network->correlator.method == METHOD_COHERENT ? TDOA_COHERENT_HEADER : TDOA_HEADER;
}

/* The flags column is the sum of these. */
enum tdoa_flag {
    TDOA_NEAR_EDGE = 1,     /* the peak is near an end of the lag range */
    TDOA_TIME_IN_DOUBT = 2, /* of either frame */
    TDOA_CLIPPED = 4,       /* either frame */
};

/* Rows with any of these stay out of the averages. */
enum { TDOA_UNUSABLE = TDOA_NEAR_EDGE | TDOA_TIME_IN_DOUBT };

#endif
