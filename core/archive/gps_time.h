/* Slots as GPS seconds, which run evenly through leap seconds. */
#ifndef GEOTDOA_CORE_ARCHIVE_GPS_TIME_H
#define GEOTDOA_CORE_ARCHIVE_GPS_TIME_H

#include <stdint.h>

enum { GPS_FIRST_DAY = 3657 }; /* 1980-01-06, from which the seconds count */

int64_t gps_time_of_slot(int64_t slot);
/* For a time from 1970 on. */
int64_t gps_time_slot(int64_t gps_s);

#endif
