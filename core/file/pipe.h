/* Input that comes through a pipe, for a reader that must open it more than once. */
#ifndef GEOTDOA_CORE_FILE_PIPE_H
#define GEOTDOA_CORE_FILE_PIPE_H

#include "core/base/error.h"

/* If `path` names a pipe that this process holds, as /dev/stdin and /dev/fd/63 do, puts a temporary
 * file with all its bytes in its place. */
bool pipe_keep(const char *path, struct error *error);
/* After that, only a named pipe is. */
bool pipe_is(const char *path);

#endif
