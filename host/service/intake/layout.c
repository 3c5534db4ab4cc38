#include <stdlib.h>

#include "core/file/path.h"
#include "host/service/intake/intake.h"

char *intake_folder(const char *out_dir, const char *station, struct error *error)
{
    char *name = path_safe_name(station, error);
    char *folder = name ? path_format(error, "%s/frames/%s", out_dir, name) : NULL;
    free(name);
    return folder;
}
