#include "core/archive/gps_time.h"

#include <erfa.h>

#include "core/archive/names.h"

enum { TAI_MINUS_GPS_S = 19 };

static int64_t gps_of_midnight(int32_t day)
{
    int year, month, day_of_month;
    double tai_minus_utc_s = 0;
    utc_date_of_day(day, &year, &month, &day_of_month);
    eraDat(year, month, day_of_month, 0, &tai_minus_utc_s);
    return (int64_t)(day - GPS_FIRST_DAY) * UTC_DAY_S + (int64_t)tai_minus_utc_s - TAI_MINUS_GPS_S;
}

int64_t gps_time_of_slot(int64_t slot)
{
    return gps_of_midnight(slot_day(slot)) + slot_second(slot);
}

int64_t gps_time_slot(int64_t gps_s)
{
    int32_t day = (int32_t)((gps_s + TAI_MINUS_GPS_S) / UTC_DAY_S) + GPS_FIRST_DAY;
    while (gps_s < gps_of_midnight(day))
        day--;
    return slot_of(day, (int32_t)(gps_s - gps_of_midnight(day)));
}
