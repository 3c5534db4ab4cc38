/* The service's monitor: its state, alarms, status page and metrics, as monitoring.md
 * describes them. Any thread may call it, and no call waits on a browser or on the alarm command.
 *
 * It is told of frames, statuses and rows. The rest it fetches: refusals and store faults from the
 * intake, and free space, the latest position and the latest orbit from the results folder. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_MONITOR_H
#define GEOTDOA_HOST_SERVICE_MONITOR_MONITOR_H

#include "host/correlator/correlator.h"
#include "host/results/tables.h"
#include "host/service/intake/intake.h"

/* All are borrowed until monitor_destroy. */
struct monitor_options {
    const struct network *network; /* or until monitor_set_network; service.http may have port 0 */
    const char *out_dir;           /* DIR itself, for a fleet too */
    struct intake *intake;         /* create it first, and start it once the monitor is there */
    /* To tell an inverted spectrum from a dish off target, a few stored frames are correlated again
     * with the sign flipped, on a lane of the monitor's own. */
    struct correlator *correlator;
    const struct notes *notes; /* hears of each alarm as it opens and clears */
};

/* Binds service.http, unless that is not set, and starts serving. */
struct monitor *monitor_create(const struct monitor_options *options, struct error *error);
/* No other call may be under way, so stop the intake first. */
void monitor_destroy(struct monitor **handle);

/* The page, such as http://127.0.0.1:40123/, or NULL if there is none; borrowed. */
const char *monitor_address(const struct monitor *monitor);

/* Stations keep their state by name. On failure the old network stays in use. */
bool monitor_set_network(struct monitor *monitor, const struct network *network,
                         struct error *error);

/* As the intake's sink hears of them. Unknown stations are ignored. */
void monitor_frame(struct monitor *monitor, const struct intake_frame *stored);
void monitor_status(struct monitor *monitor, const char *name, const struct station_status *status);

/* Rows as batch_run gives them, in order of time within one call. Pass all that is
 * correlated, live or late: a row no newer than its baseline's last only fills the plots.
 * `satellite` is the number of a fleet_member. */
void monitor_rows(struct monitor *monitor, size_t satellite, const struct tdoa_rows *rows);

enum monitor_task { MONITOR_CORRELATION, MONITOR_RESULTS, MONITOR_TASKS };

/* Why correlating and writing tdoa/, or the later stages, last failed; NULL once it works again. */
void monitor_trouble(struct monitor *monitor, enum monitor_task task, const char *reason);
/* The same for why the newest averages of a fleet_member gave no position. */
void monitor_no_position(struct monitor *monitor, const struct network *member, const char *reason);

#endif
