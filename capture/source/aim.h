/* What a receiver is to take in a given second: whose turn it is, on what frequency, and how long
 * after the second. Any thread may call it. */
#ifndef GEOTDOA_CAPTURE_AIM_H
#define GEOTDOA_CAPTURE_AIM_H

#include "core/archive/transponders.h"
#include "core/settings/network.h"

struct aim {
    const struct satellite_settings *satellite;
    struct transponder transponder;
    double frequency_hz; /* NaN if the settings have none */
    double offset_s;
    bool is_station_s; /* the frequency, which then has no dates */
};

/* For the satellites of the run. All three are borrowed. */
struct aims *aims_create(const struct network *network, const struct station *station,
                         const struct notes *notes, struct error *error);
void aims_destroy(struct aims **aims);

/* `tick` counts seconds since 1970. The offset is pps_offset_us, or else the satellite's delay
 * against the first station, by its latest course or its slot; without those, 0. */
struct aim aims_at(struct aims *aims, int64_t tick);

/* Takes any bytes. A course of a satellite that is not taken here is passed over. */
void aims_hear_course(struct aims *aims, const uint8_t *bytes, size_t size);
/* Courses outlast a restart in a folder of the spool. Trouble with that loses only them. */
void aims_recall(struct aims *aims, const char *spool_dir);
void aims_keep(struct aims *aims, const char *spool_dir);

#endif
