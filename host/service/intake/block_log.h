/* One station's log of one block, which knows the frames that it holds. */
#ifndef GEOTDOA_HOST_INTAKE_BLOCK_LOG_H
#define GEOTDOA_HOST_INTAKE_BLOCK_LOG_H

#include "host/service/intake/intake.h"

/* Reads the log, if there is one, and cuts off a torn end, which was never acknowledged. */
struct block_log *block_log_open(const char *folder, struct intake_block block,
                                 struct error *error);
/* Takes back all that was appended since the last sync. After a failure nothing else is allowed. */
void block_log_close(struct block_log **log);

/* Of the frames that it holds for a second: how many, how many with the record's tag, and whether
 * the record is one. */
struct block_holding {
    size_t frames, rivals;
    bool is_held;
};
struct block_holding block_log_find(const struct block_log *log, int32_t second,
                                    struct record record);
/* Whether the last frame with a position came from elsewhere than the record. */
bool block_log_has_other_site(const struct block_log *log, struct record record);
/* `record` has passed record_decode. */
bool block_log_append(struct block_log *log, int32_t second, struct record record,
                      struct error *error);
bool block_log_sync(struct block_log *log, struct error *error);

#endif
