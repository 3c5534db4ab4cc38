/* Where the frame logs are. */
#ifndef GEOTDOA_HOST_INTAKE_LAYOUT_H
#define GEOTDOA_HOST_INTAKE_LAYOUT_H

#include "host/service/intake/intake.h"

#define LAYOUT_FRAMES "frames"

struct intake_block layout_block_of(int32_t day, int32_t second);
bool layout_same_block(struct intake_block a, struct intake_block b);
/* A block's log below a station's folder, to free(). */
char *layout_log_path(const char *folder, struct intake_block block, struct error *error);
/* Makes a file, or the names in a folder, outlast a power cut, where the file system can promise
 * that. It need not exist. Takes `path`, which is NULL after a failure. */
bool layout_sync(char *path, struct error *error);
/* As path_make_folders, and syncs the two folders above it. */
bool layout_make_folder(const char *path, struct error *error);

#endif
