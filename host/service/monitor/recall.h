/* Fills the plots with the last day of tdoa/ after a start, a little at a time. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_RECALL_H
#define GEOTDOA_HOST_SERVICE_MONITOR_RECALL_H

#include "host/results/baseline_row.h"

enum { RECALL_ROWS = 4096 };

/* Start it zeroed. It is not to be moved. */
struct recall {
    struct baseline_rows table;
    size_t satellite; /* whose tables are being read */
    bool listed, open;
    int32_t day, days_left;
    struct tdoa_row rows[RECALL_ROWS];
};

/* Returns how many of `rows` it has filled: 0 at the end of this satellite's, after which it is
 * ready for the next. What cannot be read is passed over. */
size_t recall_next(struct recall *recall, const struct network *network, const char *out_dir);
/* Lets go of the network. A further recall_next starts that table again. */
void recall_close(struct recall *recall);

#endif
