/* What a station says of itself every few seconds. */
#ifndef GEOTDOA_CORE_LINK_STATUS_H
#define GEOTDOA_CORE_LINK_STATUS_H

#include <stddef.h>
#include <stdint.h>

#include "core/base/error.h"
#include "core/geo/geodesy.h"

enum { STATUS_TEXT_BYTES = 256, STATUS_MAX_BYTES = 1024 };

/* These values are sent. */
enum gps_state {
    GPS_NONE = 0,   /* there is no receiver, and the system clock names the second */
    GPS_SILENT = 1, /* there should be one, but it says nothing */
    GPS_UNLOCKED = 2,
    GPS_HOLDOVER = 3,
    GPS_LOCKED = 4,
};

/* The part that the capture loop knows. Numbers are NaN if unknown. */
struct receiver_status {
    enum gps_state gps;
    bool pps_watched; /* whether anything would notice a wrong PPS */
    double satellites;
    struct geodetic position;
    double level;                       /* RMS of the last frame, as a share of full scale */
    double clipped_share;               /* of its samples */
    char source[STATUS_TEXT_BYTES];     /* hantek, soapy or replay */
    char gps_alarms[STATUS_TEXT_BYTES]; /* in words; "" for none */
    char trouble[STATUS_TEXT_BYTES];    /* why the source gives no frames; "" while it does */
};

/* The part that the sender knows. Counts are since the program started. */
struct spool_status {
    uint64_t backlog; /* frames not yet acknowledged */
    uint64_t bytes, limit_bytes;
    uint64_t acknowledged;
    uint64_t dropped; /* for want of room, or found damaged */
    uint64_t refused; /* by the centre, for good */
    bool full;        /* the limit was reached, and the spool has not yet shrunk by a tenth */
    bool disk_failing;
};

struct station_status {
    struct receiver_status receiver;
    struct spool_status spool;
    double clock_s; /* the station's system clock when it sent this, since 1970 */
};

struct receiver_status receiver_status_unknown(void);
/* Any bytes as a printable text, cut between characters if it is too long. */
void status_put_text(char field[STATUS_TEXT_BYTES], const char *text);

/* Returns the size. */
size_t status_encode(const struct station_status *status, uint8_t bytes[STATUS_MAX_BYTES]);
/* Takes any bytes. The texts come out as UTF-8 without control characters. */
bool status_decode(const uint8_t *bytes, size_t size, struct station_status *status,
                   struct error *error);

#endif
