/* What can be wrong, and the record of one alarm. */
#ifndef GEOTDOA_HOST_SERVICE_MONITOR_ALARM_H
#define GEOTDOA_HOST_SERVICE_MONITOR_ALARM_H

#include <stdint.h>

#include "core/time/utc.h"

/* In order of gravity: a station's state is its first open alarm. */
enum cause {
    CAUSE_SILENT,
    CAUSE_DUPLICATE,
    CAUSE_TUNED_ELSEWHERE,
    CAUSE_INVERTED,
    CAUSE_OFF_TARGET,
    CAUSE_OUT_OF_RANGE,
    CAUSE_NO_SIGNAL,
    CAUSE_NO_ROWS,
    CAUSE_GPS_LOST,
    CAUSE_SPOOL_FULL,
    CAUSE_CLOCK_AHEAD,
    CAUSE_CLOCK_STEP,
    CAUSE_MISPLACED,
    CAUSE_CLIPPING,
    CAUSE_STORE_FAILING,
    CAUSE_CORRELATION_FAILING,
    CAUSE_RESULTS_FAILING,
    CAUSE_DISK_NEARLY_FULL,
    CAUSE_COLLISION_RISK,
    CAUSE_CLOSE_APPROACH,
    CAUSES
};

/* One word for a label, such as "off_target". */
const char *cause_name(enum cause cause);
/* For people, such as "off target". */
const char *cause_title(enum cause cause);

/* Times of the data are whole seconds since 1970, or this. */
#define NEVER INT64_C(-0x4000000000000000)

enum { ALARM_TEXT_SIZE = 640 };

struct alarm {
    bool open;
    int64_t since_s;
    char text[ALARM_TEXT_SIZE];
};

/* Its texts are borrowed for the call. */
struct alarm_event {
    bool opened; /* or else cleared */
    enum cause cause;
    const char *station; /* NULL if no one station is to blame */
    const char *text;
    int64_t time_s;
};

/* Evidence for a fault, which neither a short spell nor a fault that comes and goes can flap. */
struct evidence {
    int level; /* 0 to EVIDENCE_FULL */
    bool holds;
    int64_t since_s, until_s; /* the first bad second, and the one after the last at full */
};

enum { EVIDENCE_FULL = 30 };

/* It holds once bad seconds outnumber good ones by EVIDENCE_FULL, and ceases to when as many good
 * ones have followed, with under one in six bad. */
void evidence_add(struct evidence *evidence, bool bad, int seconds, int64_t time_s);

#endif
