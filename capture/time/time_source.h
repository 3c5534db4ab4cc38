/* The station's time keeper: whatever its `gps` setting names. It listens on a thread of its own,
 * and finds its receiver again after a break. */
#ifndef GEOTDOA_CAPTURE_KEEPER_H
#define GEOTDOA_CAPTURE_KEEPER_H

#include "capture/time/gps.h"
#include "capture/time/stop.h"

enum keeper_kind { KEEPER_SYSTEM, KEEPER_SDR, KEEPER_GPSD, KEEPER_TRIMBLE };

/* ERROR_USAGE if the setting names none. */
bool keeper_kind_of(const struct station *station, enum keeper_kind *kind, struct error *error);

/* Borrows the station. */
struct keeper *keeper_create(enum keeper_kind kind, const struct gps_options *options,
                             struct error *error);
void keeper_destroy(struct keeper **keeper);

/* Always a timed report. Waits for the pulse's own, but never until the next pulse. */
struct pulse_report keeper_date(struct keeper *keeper, struct pulse_window window,
                                const struct stop *stop);
/* The present state, which need not be timed. Its alarms say why a receiver is silent. */
struct pulse_report keeper_latest(struct keeper *keeper);

#endif
