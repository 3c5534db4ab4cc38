/* The frames that the centre has not yet acknowledged, on disk. For one thread at a time.
 *
 * Frames leave by two lanes, each oldest first: current ones, and the backlog before them. What is
 * acknowledged is remembered only in memory, until a whole file can go; so after a crash some
 * frames are sent twice. */
#ifndef GEOTDOA_CAPTURE_SPOOL_H
#define GEOTDOA_CAPTURE_SPOOL_H

#include "core/base/notes.h"
#include "core/frame/record.h"
#include "core/link/status.h"

enum spool_lane { LANE_CURRENT, LANE_BACKLOG, LANE_COUNT };
enum { SPOOL_SYNC_FILES = 3 };

/* `path` and `notes` are borrowed. What the folder holds is the backlog. Fails if another spool has
 * the folder open, or if its frames are another station's. */
struct spool *spool_open(const char *path, const char *station, uint64_t limit_bytes,
                         const struct notes *notes, struct error *error);
void spool_close(struct spool **spool);

/* Makes room by dropping the oldest frames, and keeps frames in memory while the disk fails. */
void spool_put(struct spool *spool, struct record record);
/* Drops nothing: false if there is no room, or if the disk fails. */
bool spool_offer(struct spool *spool, struct record record);

/* The lane's next frame, borrowed until the spool's next use. Its id is above 0 and below 2^63. */
bool spool_take(struct spool *spool, enum spool_lane lane, uint64_t *id, struct record *record);
/* A frame that was taken may be taken again. */
void spool_give_back(struct spool *spool, uint64_t id);
/* A frame that was taken is no longer needed. */
void spool_finish(struct spool *spool, uint64_t id, bool refused);
/* If more than `allowed` current frames wait, all but the newest join the backlog. */
void spool_catch_up(struct spool *spool, unsigned allowed);

/* For each second: moves frames from memory to the disk if it can, and gives descriptors for
 * spool_sync. Returns their number. */
size_t spool_tend(struct spool *spool, int descriptors[SPOOL_SYNC_FILES]);
/* Closes them too. It may take long, and others may use the spool meanwhile. */
void spool_sync(const int descriptors[], size_t count);
struct spool_status spool_status(const struct spool *spool);

#endif
