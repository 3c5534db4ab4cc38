/* The table holds UT1 in units of 10 microseconds and the pole's x and y in 0.1 milliarcseconds,
 * each 3 cm or less at geostationary height. `bends` are their second differences from day to day,
 * and UT1 runs on through leap seconds. */
#include <erfam.h>

#include "core/base/array.h"
#include "od/earth/eop_table.h"

#include "od/earth/eop_built_in.inc"

bool eop_table_fill_built_in(struct eop_table *table, struct error *error)
{
    static const double unit[EOP_PARTS] = {1e-5, 1e-4 * ERFA_DAS2R, 1e-4 * ERFA_DAS2R};
    static const double at_first[EOP_PARTS] = {[EOP_UT1] = -32}; /* UTC - TAI in 2000 */
    table->first_day = FIRST_MJD - UTC_MJD_OF_DAY_0;
    table->count = ARRAY_LENGTH(bends) / EOP_PARTS + 1;
    table->doubted_day = INT32_MAX;
    table->days = array_create(table->count, sizeof *table->days, error);
    for (enum eop_part part = 0; table->days && part < EOP_PARTS; part++) {
        int units = first_units[part], rate = 0;
        for (size_t i = 0; i < table->count; i++) {
            rate += i > 0 ? bends[(i - 1) * EOP_PARTS + part] : 0;
            units += rate;
            table->days[i].value[part] = at_first[part] + units * unit[part];
            if (i >= MEASURED_DAYS)
                table->days[i].sigma[part] =
                    eop_prediction_sigma(part, (double)(i + 1 - MEASURED_DAYS));
        }
    }
    return table->days != NULL;
}
