/* Archives copied into frame logs. */
#ifndef GEOTDOA_HOST_TOOLS_PACK_PACK_H
#define GEOTDOA_HOST_TOOLS_PACK_PACK_H

#include "host/results/job.h"

/* Writes logs/STATION/, skipped/ and a network.ini for the logs. The rows it counts are frames. */
bool stage_pack(const struct job *job, struct stage_summary *summary, struct error *error);

#endif
