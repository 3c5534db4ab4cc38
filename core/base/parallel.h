/* Work spread over the cores. */
#ifndef GEOTDOA_CORE_PARALLEL_H
#define GEOTDOA_CORE_PARALLEL_H

#include <stddef.h>

#include "core/base/error.h"

/* The cores that this process may run on. */
size_t parallel_cores(void);

/* `worker` is below the number of workers, and no two running calls share it. */
typedef bool parallel_task(void *context, size_t item, size_t worker, struct error *error);

/* Calls `task` for items 0 to count - 1, which start in that order, on `workers` threads (the
 * caller's is one). After a failure no more start, and `error` is that of the lowest item. */
bool parallel_for(size_t count, size_t workers, parallel_task *task, void *context,
                  struct error *error);

/* From now on this thread, and those that it starts, do not interrupt others when they wake. A
 * worker and the driver's thread that runs its kernels then take turns on one core. */
void parallel_work_in_bulk(void);

/* Seconds on a clock that never steps, for rates and benchmarks. */
double parallel_clock_s(void);

#endif
