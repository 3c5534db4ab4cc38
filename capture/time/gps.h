/* A way of hearing a GPS receiver. One thread makes all the calls. */
#ifndef GEOTDOA_CAPTURE_GPS_H
#define GEOTDOA_CAPTURE_GPS_H

#include "capture/time/pulse.h"
#include "core/settings/network.h"

#define GPSD_SCHEME "gpsd://"

enum { GPS_LISTEN_MS = 100 };

struct gps_options {
    const struct station *station;
    double pulse_offset_s; /* how long after the second the pulse is to come */
};

struct report_sink {
    void (*take)(void *context, const struct pulse_report *report);
    void *context;
};

struct gps_driver {
    void *(*open)(const struct gps_options *options, struct error *error);
    /* Waits GPS_LISTEN_MS at most. After a failure the connection is closed and opened anew. */
    bool (*listen)(void *connection, const struct report_sink *sink, struct error *error);
    void (*close)(void *connection);
    /* Between listens: another pulse_offset_s. NULL if the pulse cannot be moved. */
    void (*move_pulse)(void *connection, double offset_s);
};

extern const struct gps_driver gps_trimble, gps_gpsd;

struct gpsd_address {
    char host[256], port[8];
};

/* Reads "gpsd" or gpsd://HOST[:PORT]; false for anything else. */
bool gpsd_address_read(const char *text, struct gpsd_address *address);

#endif
