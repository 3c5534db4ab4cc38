/* What a Trimble timing receiver's packets say of each pulse. The layouts are those of the
 * ThunderBolt E User Guide (Trimble, 2012), which the Resolution family shares. */
#ifndef GEOTDOA_CAPTURE_TSIP_TIMING_H
#define GEOTDOA_CAPTURE_TSIP_TIMING_H

#include "capture/time/pulse.h"
#include "capture/time/tsip_packet.h"

enum { TSIP_SUPER_COMMAND = 0x8e, TSIP_SUPER_REPORT = 0x8f };

/* 0x8F-AB, which follows each pulse. */
struct tsip_time {
    uint32_t week_second; /* GPS time */
    unsigned week, flags;
    int utc_offset_s;
    int32_t shown_second; /* of the day, from the clock fields; 86400 for 23:59:60 */
};

/* 0x8F-AC, which follows that. */
struct tsip_health {
    unsigned discipline, critical, minor, decoding;
    uint32_t holdover_s;
    bool steered;       /* it steers an oscillator, as a ThunderBolt does */
    float pps_error_ns; /* if steered */
    struct geodetic position;
    float quantisation; /* if not steered: nanoseconds, or seconds from old firmware */
};

/* Each is false for any other packet, and for one of the wrong length. */
bool tsip_read_time(const struct tsip_packet *packet, struct tsip_time *time);
bool tsip_read_health(const struct tsip_packet *packet, struct tsip_health *health);
bool tsip_read_satellites(const struct tsip_packet *packet, int *count);

struct tsip_timing {
    int64_t earliest_unix_s;
    struct tsip_time time;
    double heard_s; /* of `time`; NaN once it has been reported */
    struct pulse_report last;
    double satellites;
    bool steered;
};

/* `now_unix_s` is the system clock, which settles the week's rollover even if it is years wrong. */
struct tsip_timing tsip_timing_start(int64_t now_unix_s);
/* True if the packet completes a report. */
bool tsip_timing_take(struct tsip_timing *timing, const struct tsip_packet *packet, double heard_s,
                      struct pulse_report *report);

#endif
