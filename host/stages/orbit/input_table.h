/* The table or TDM of --input, read once for all the satellites. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_INPUT_TABLE_H
#define GEOTDOA_HOST_STAGES_ORBIT_INPUT_TABLE_H

#include "host/stages/orbit/day_rows.h"

struct input_table {
    const char *path;
    struct day_list lists[LIMIT_SATELLITES]; /* by the place in the fleet */
};

/* `job` is the whole. `*input` is NULL if `path` is, which is borrowed. */
bool input_table_read(struct input_table **input, const struct job *job, const char *path,
                      struct error *error);
void input_table_destroy(struct input_table **input);
/* The rows of one of the job's members; NULL if `input` is. */
const struct day_list *input_table_of(const struct input_table *input,
                                      const struct network *member);

#endif
