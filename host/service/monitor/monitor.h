/* Watching the service: its state, alarms, status page and metrics, as docs/monitoring.md describes
 * them. Any thread may call it, and no call waits on a browser or on the alarm command.
 *
 * It is told of frames, statuses and rows. The rest it fetches: refusals and store faults from the
 * intake, and free space, the latest position and the latest orbit from the results folder. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_MONITOR_H
#define GEOTDOA_HOST_SERVICE_MONITOR_MONITOR_H

#include "host/correlator/correlator.h"
#include "host/results/tables.h"
#include "host/service/intake/intake.h"

/* All are borrowed until watch_destroy. */
struct watch_options {
    const struct network *network; /* or until watch_set_network; service.http may have port 0 */
    const char *out_dir;
    struct intake *intake; /* create it first, and start it once the watch is there */
    /* To tell an inverted spectrum from a dish off target, a few stored frames are correlated again
     * with the sign flipped, on a lane of the watch's own. */
    struct correlator *correlator;
    const struct notes *notes; /* hears of each alarm as it opens and clears */
};

/* Binds service.http, unless that is not set, and starts serving. */
struct watch *watch_create(const struct watch_options *options, struct error *error);
/* No other call may be under way, so stop the intake first. */
void watch_destroy(struct watch **handle);

/* The page, such as http://127.0.0.1:40123/, or NULL if there is none; borrowed. */
const char *watch_address(const struct watch *watch);

/* Stations keep their state by name. On failure the old network stays in use. */
bool watch_set_network(struct watch *watch, const struct network *network, struct error *error);

/* As the intake's sink hears of them. Unknown stations are ignored. */
void watch_frame(struct watch *watch, const struct intake_frame *stored);
void watch_status(struct watch *watch, const char *name, const struct station_status *status);

/* Rows as batch_run gives them, in order of time within one call. Pass all that is
 * correlated, live or late: a row no newer than its baseline's last only fills the plots. */
void watch_rows(struct watch *watch, const struct tdoa_rows *rows);

enum watch_task { WATCH_CORRELATION, WATCH_RESULTS, WATCH_TASKS };

/* Why correlating and writing tdoa/, or the later stages, last failed; NULL once it works again. */
void watch_trouble(struct watch *watch, enum watch_task task, const char *reason);

#endif
