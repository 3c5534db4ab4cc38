#include "od/earth/earth.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "od/earth/eop_file.h"

/* Half a year: slow enough that the made-up rate of UT1 is no worse than the real one's changes. */
static const double easing_s = 180.0 * UTC_DAY_S;

struct earth_node {
    struct tai time;
    struct earth_orientation orientation;
};

struct earth {
    struct leap_seconds leaps;
    struct earth_node *nodes;
    size_t count; /* 0, or 2 and more */
};

static bool load_nodes(struct earth *earth, const char *path, struct error *error)
{
    struct eop_row *rows;
    size_t count;
    if (!eop_file_read(path, &rows, &count, error))
        return false;
    earth->nodes = array_create(count, sizeof *earth->nodes, error);
    for (size_t i = 0; earth->nodes && i < count; i++) {
        struct tai time = earth_tai(earth, rows[i].time);
        double utc_minus_tai_s = tai_difference_s(tai_of_reading(rows[i].time, 0), time);
        earth->nodes[earth->count++] = (struct earth_node){
            time,
            {rows[i].ut1_minus_utc_s + utc_minus_tai_s, rows[i].pole_x_rad, rows[i].pole_y_rad}};
    }
    free(rows);
    return earth->nodes != NULL;
}

struct earth *earth_create(const char *eop_path, struct error *error)
{
    struct earth *earth = array_create(1, sizeof *earth, error);
    if (earth && !(leap_seconds_load(LEAP_SECONDS_PATH, &earth->leaps, error) &&
                   (!eop_path || load_nodes(earth, eop_path, error))))
        earth_destroy(&earth);
    return earth;
}

void earth_destroy(struct earth **earth)
{
    if (!*earth)
        return;
    free((*earth)->nodes);
    free(*earth);
    *earth = NULL;
}

struct tai earth_tai(const struct earth *earth, struct utc time)
{
    return tai_of_utc(&earth->leaps, time);
}

struct utc earth_utc(const struct earth *earth, struct tai time)
{
    return utc_of_tai(&earth->leaps, time);
}

/* UT1 taken as UTC, but with each leap second spread out: the Earth does not jump, and an arc
 * across a jump would be 3 km out on one side. */
static double guessed_ut1_minus_tai_s(const struct leap_seconds *leaps, struct tai time)
{
    double offset_s = leaps->steps[leaps->count - 1].tai_minus_utc_s;
    for (size_t i = leaps->count - 1; i > 0; i--) {
        const struct leap_step *step = &leaps->steps[i];
        double ahead_s = tai_difference_s((struct tai){(int64_t)step->day * UTC_DAY_S, 0}, time);
        if (ahead_s < -easing_s)
            break;
        double to_come = fmin(1, 0.5 + 0.5 * ahead_s / easing_s);
        offset_s -= to_come * (step->tai_minus_utc_s - step[-1].tai_minus_utc_s);
    }
    return -offset_s;
}

/* Beyond the file, its nearest values fade into the guess. */
static struct earth_orientation beyond(const struct earth *earth, const struct earth_node *end,
                                       struct tai time)
{
    double kept = exp(-fabs(tai_difference_s(time, end->time)) / easing_s);
    double excess_s =
        end->orientation.ut1_minus_tai_s - guessed_ut1_minus_tai_s(&earth->leaps, end->time);
    return (struct earth_orientation){
        guessed_ut1_minus_tai_s(&earth->leaps, time) + kept * excess_s,
        kept * end->orientation.pole_x_rad, kept * end->orientation.pole_y_rad};
}

struct earth_orientation earth_orientation_at(const struct earth *earth, struct tai time)
{
    if (earth->count == 0)
        return (struct earth_orientation){guessed_ut1_minus_tai_s(&earth->leaps, time), 0, 0};
    const struct earth_node *low = earth->nodes, *high = low + earth->count - 1;
    if (tai_difference_s(time, low->time) < 0)
        return beyond(earth, low, time);
    if (tai_difference_s(time, high->time) > 0)
        return beyond(earth, high, time);
    while (high - low > 1) {
        const struct earth_node *middle = low + (high - low) / 2;
        if (middle->time.whole_s <= time.whole_s)
            low = middle;
        else
            high = middle;
    }
    double part = tai_difference_s(time, low->time) / tai_difference_s(high->time, low->time);
    struct earth_orientation a = low->orientation, b = high->orientation;
    return (struct earth_orientation){a.ut1_minus_tai_s +
                                          part * (b.ut1_minus_tai_s - a.ut1_minus_tai_s),
                                      a.pole_x_rad + part * (b.pole_x_rad - a.pole_x_rad),
                                      a.pole_y_rad + part * (b.pole_y_rad - a.pole_y_rad)};
}

void earth_warn_uncovered(const struct earth *earth, struct utc_span span, const char *remedy,
                          const struct notes *notes)
{
    /* 0.9 s of rotation and 0.6 arcseconds of polar motion, at geostationary height. */
    static const char cost[] = "inertial positions can be off by up to 2.8 km along the track, and "
                               "fitted Earth-fixed ones by some 100 m";
    if (earth->count == 0) {
        note(notes, NOTE_WARNING,
             "no Earth orientation (EOP) file: %s; give the IERS's "
             "finals2000A.all with %s",
             cost, remedy);
        return;
    }
    struct utc first = earth_utc(earth, earth->nodes[0].time);
    struct utc last = earth_utc(earth, earth->nodes[earth->count - 1].time);
    if (utc_compare(span.from, first) < 0 || utc_compare(span.to, last) > 0)
        note(notes, NOTE_WARNING,
             "the Earth orientation (EOP) file covers only %s to %s: outside that the error grows "
             "by about 5 m a day, until %s; give a fuller finals2000A.all with %s",
             utc_format_day(first.day).text, utc_format_day(last.day).text, cost, remedy);
}
