/* The station's time source: whatever its `gps` setting names. It listens on a thread of its own,
 * and finds its receiver again after a break. */
#ifndef GEOTDOA_CAPTURE_TIME_SOURCE_H
#define GEOTDOA_CAPTURE_TIME_SOURCE_H

#include "capture/time/gps.h"
#include "capture/time/stop.h"

enum time_source_kind {
    TIME_SOURCE_SYSTEM,
    TIME_SOURCE_SDR,
    TIME_SOURCE_GPSD,
    TIME_SOURCE_TRIMBLE
};

/* ERROR_USAGE if the setting names none. */
bool time_source_kind_of(const struct station *station, enum time_source_kind *kind,
                         struct error *error);

/* Borrows the station. */
struct time_source *time_source_create(enum time_source_kind kind,
                                       const struct gps_options *options, struct error *error);
void time_source_destroy(struct time_source **time_source);
/* For a Trimble. The next few pulses are in doubt. */
void time_source_move_pulse(struct time_source *source, double offset_s);

/* Always a timed report. Waits for the pulse's own, but never until the next pulse. */
struct pulse_report time_source_date(struct time_source *time_source, struct pulse_window window,
                                     const struct stop *stop);
/* The present state, which need not be timed. Its alarms say why a receiver is silent. */
struct pulse_report time_source_latest(struct time_source *time_source);

#endif
