/* What the CCSDS orbit messages (502.0-B-3, keyword = value form) have in common. */
#ifndef GEOTDOA_OD_CCSDS_H
#define GEOTDOA_OD_CCSDS_H

#include <stdio.h>

#include "core/time/utc.h"

struct ccsds_header {
    const char *object_name, *object_id; /* NULL if unknown */
    struct utc created; /* take it from the data: the same input must give the same bytes */
};

#endif
