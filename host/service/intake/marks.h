/* Which blocks are unrecorded and which days have expired: an empty file for each, in
 * OUT_DIR/state/intake/. Any thread may call it. */
#ifndef GEOTDOA_HOST_INTAKE_MARKS_H
#define GEOTDOA_HOST_INTAKE_MARKS_H

#include "host/service/intake/intake.h"

/* Fails while another has the folder open. */
struct marks *marks_open(const char *out_dir, struct error *error);
void marks_close(struct marks **marks);

/* Before a frame is written: the block is unrecorded on disk, and cannot be settled until
 * marks_end. VERDICT_UNWANTED if its day has expired. */
enum verdict marks_begin(struct marks *marks, struct intake_block block, struct error *error);
/* Once for each sound marks_begin. Returns the block's new stamp. */
uint64_t marks_end(struct marks *marks, struct intake_block block);

/* As intake_unsettled and intake_settle. */
bool marks_list(struct marks *marks, struct intake_block **blocks, size_t *count,
                struct error *error);
bool marks_settle(struct marks *marks, struct intake_block block);

/* VERDICT_UNWANTED if the day has an unrecorded block; else its logs may be deleted. */
enum verdict marks_expire(struct marks *marks, int32_t day, struct error *error);

#endif
