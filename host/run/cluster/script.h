/* The shell script of one job, which runs `geotdoa process` for each task's span. */
#ifndef GEOTDOA_HOST_RUN_CLUSTER_SCRIPT_H
#define GEOTDOA_HOST_RUN_CLUSTER_SCRIPT_H

#include "core/base/error.h"
#include "core/time/utc.h"

struct script {
    const char *work_dir;
    const char *const *words;     /* the command, ending with NULL; any text is safe in them */
    const struct utc_span *spans; /* of each task; an end of utc_span_all() is left open */
    size_t count;
    const char *mark_start; /* a task that succeeds leaves an empty MARK_START-TASK.done */
};

bool script_write(const char *path, const struct script *script, struct error *error);
/* Whether that task has left its mark. */
bool script_task_is_done(const char *mark_start, size_t task);

#endif
