/* biases/DATE.csv: the stations' biases over a day's arc, and the steps in them. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_BIASES_TABLE_H
#define GEOTDOA_HOST_STAGES_ORBIT_BIASES_TABLE_H

#include "host/stages/orbit/selection.h"

/* `from` is the start of the arc. The caller checks the stream. */
void biases_table_write(FILE *stream, const struct orbit_setup *setup, const struct tdoa_fit *fit,
                        struct utc from);

#endif
