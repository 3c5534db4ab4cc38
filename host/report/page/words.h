/* Quantities as a reader would say them. */
#ifndef GEOTDOA_HOST_REPORT_WORDS_H
#define GEOTDOA_HOST_REPORT_WORDS_H

struct words {
    char text[96];
};

/* With a true minus sign, or a dash if it is not finite. */
struct words words_number(double value, int decimals);
/* "12,345 frames", "1 frame" */
struct words words_count(double count, const char *noun);
/* "40 s", "2 min", "6 h", "3 days" */
struct words words_duration(double seconds);
/* What follows "each": "second", "2 min", "hour", "day" */
struct words words_period(double seconds);
/* "2.1 m", "372 m", "12.3 km" */
struct words words_length(double metres);
/* "13.0021° E" */
struct words words_longitude(double east_deg);
/* "2016-06-12 23:59:40", of seconds since 1970. */
struct words words_time(double time_s);
/* "on 2016-06-12", "from 2016-06-12 to 2016-06-14", "on 2 days from 2016-06-12 to 2016-06-14" */
struct words words_days(double count, int first, int last);

#endif
