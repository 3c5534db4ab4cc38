#include "host/pipeline/result_folders.h"

#include <stdlib.h>

#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "host/pipeline/bin_reader.h"
#include "host/pipeline/correlate/skipped.h"
#include "host/pipeline/orbit/biases_table.h"
#include "host/pipeline/orbit/day_results.h"
#include "host/pipeline/orbit/residuals.h"
#include "host/pipeline/tdoa_table.h"

const char *const result_folders[] = {
    TDOA_FOLDER,   SKIPPED_FOLDER,   AVERAGES_FOLDER, POSITIONS_FOLDER,
    ORBITS_FOLDER, RESIDUALS_FOLDER, BIASES_FOLDER,   NULL};

void result_folders_sweep(const char *out_dir)
{
    whole_file_sweep(out_dir);
    for (const char *const *folder = result_folders; *folder; folder++) {
        struct error unused;
        char *path = path_format(&unused, "%s/%s", out_dir, *folder);
        if (path)
            whole_file_sweep(path);
        free(path);
    }
}
