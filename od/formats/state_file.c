#include "od/formats/state_file.h"

#include "od/formats/intelsat.h"
#include "od/formats/oem.h"
#include "od/formats/sp3.h"

state_file_reader *state_file_reader_of(enum orbit_kind kind)
{
    return kind == ORBIT_OEM        ? oem_read
           : kind == ORBIT_SP3      ? sp3_read
           : kind == ORBIT_INTELSAT ? intelsat_read
                                    : NULL;
}

void state_file_join(struct state_file *file, struct tai time)
{
    if (state_table_step_s(&file->table, time) <= 0)
        file->table.unbroken = false;
}
