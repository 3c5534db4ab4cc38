#include "host/stages/orbit/input_table.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/settings/fleet.h"

bool input_table_read(struct input_table **input, const struct job *job, const char *path,
                      struct error *error)
{
    struct bin_reader *readers[LIMIT_SATELLITES] = {0};
    *input = path ? array_create(1, sizeof **input, error) : NULL;
    if (!*input)
        return !path;
    (*input)->path = path;
    bool ok = bin_reader_open_tables(path, job->network, job->notes, readers, error);
    for (size_t i = 0; i < LIMIT_SATELLITES; i++) {
        ok = ok && (!readers[i] ||
                    day_list_read(&(*input)->lists[i], readers[i], INT32_MIN, INT32_MAX, error));
        bin_reader_close(&readers[i]);
    }
    if (!ok)
        input_table_destroy(input);
    return ok;
}

void input_table_destroy(struct input_table **input)
{
    for (size_t i = 0; *input && i < LIMIT_SATELLITES; i++)
        day_list_release(&(*input)->lists[i]);
    free(*input);
    *input = NULL;
}

const struct day_list *input_table_of(const struct input_table *input, const struct network *member)
{
    return input ? &input->lists[member->satellite.fleet ? fleet_place(member) : 0] : NULL;
}
