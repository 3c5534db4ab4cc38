#include "host/tools/check/hour.h"

#include <string.h>

#include "core/base/array.h"
#include "core/frame/site.h"

enum { REPEATS_READ = 10 };

enum state { UNREAD, UNUSABLE, READ };

struct reading {
    const struct station *station;
    struct archive_reader *reader;
    struct archive_index *index;
    struct hour *hour;
    int64_t midnight;
    size_t count;
    struct listed {
        int32_t second; /* of the day */
        enum state state;
        struct setup setup;
    } * listed;
};

static void note_place(struct reading *reading, const struct frame *frame)
{
    int64_t tick = reading->midnight + frame->second;
    double apart_m =
        geodesy_distance_m(frame->gps, station_place(reading->station, utc_of_tick(tick)));
    if (!isnan(frame_site(frame).latitude_deg))
        nearest_fix_offer(&reading->hour->fix, (struct nearest_fix){frame->gps, tick, apart_m});
}

static bool read_one(struct reading *reading, size_t at, struct error *error)
{
    struct listed *listed = &reading->listed[at];
    struct hour *hour = reading->hour;
    if (listed->state != UNREAD)
        return true;
    struct frame frame;
    struct skip origin;
    enum read_result result =
        archive_read(reading->reader, reading->index, listed->second, &frame, &origin,
                     &(struct skip_sink){left_out_take, &hour->left_out}, error);
    hour->read++;
    listed->state = result == READ_OK ? READ : UNUSABLE;
    if (result == READ_OK) {
        listed->setup = setup_of(&frame);
        note_place(reading, &frame);
        if (*frame.tag)
            snprintf(hour->tag, sizeof hour->tag, "%s", frame.tag);
    }
    return result != READ_FAILED;
}

static bool read_sample(struct reading *reading, size_t stride, struct error *error)
{
    for (size_t at = 0; at < reading->count; at++) {
        int32_t second = reading->listed[at].second;
        bool repeated = archive_index_find(reading->index, second + 1) >
                        archive_index_find(reading->index, second) + 1;
        reading->hour->repeated += repeated;
        /* Damage comes in runs, so the frame after a damaged one is read too. */
        if ((at % stride == 0 || reading->listed[at - 1].state == UNUSABLE ||
             (repeated && reading->hour->repeated <= REPEATS_READ)) &&
            !read_one(reading, at, error))
            return false;
    }
    for (size_t at = reading->count; at-- > 0;) {
        if (!read_one(reading, at, error))
            return false;
        if (reading->listed[at].state == READ)
            break;
    }
    return true;
}

/* An unread frame near the middle of those between two, or 0 if there is none. */
static size_t unread_between(const struct reading *reading, size_t low, size_t high)
{
    size_t middle = low + (high - low) / 2;
    for (size_t at = middle + 1; at < high; at++)
        if (reading->listed[at].state == UNREAD)
            return at;
    for (size_t at = middle; at > low; at--)
        if (reading->listed[at].state == UNREAD)
            return at;
    return 0;
}

/* Lists the setups, halving the stretch between any two frames that differ. */
static bool date_changes(struct reading *reading, size_t station, struct error *error)
{
    struct hour *hour = reading->hour;
    size_t known = 0;
    for (size_t at = 0; at < reading->count; at++) {
        const struct listed *listed = &reading->listed[at];
        if (listed->state != READ)
            continue;
        if (hour->setup_count == 0 ||
            setups_differ(&hour->setups[hour->setup_count - 1].after, &listed->setup)) {
            size_t unread = hour->setup_count > 0 ? unread_between(reading, known, at) : 0;
            if (unread) {
                if (!read_one(reading, unread, error))
                    return false;
                at = known;
                continue;
            }
            if (!ARRAY_RESERVE(hour->setups, hour->setup_capacity, hour->setup_count + 1, error))
                return false;
            hour->setups[hour->setup_count++] =
                (struct change){.station = station,
                                .tick = reading->midnight + listed->second,
                                .after = listed->setup};
        }
        known = at;
    }
    return true;
}

bool hour_read(const struct inventory *inventory, size_t station, int64_t tick, size_t stride,
               struct archive_reader *reader, struct hour *hour, struct error *error)
{
    *hour = (struct hour){.setups = hour->setups,
                          .setup_capacity = hour->setup_capacity,
                          .fix = NO_FIX,
                          .left_out = {.station = station, .apart = inventory->left_out.apart}};
    const struct archive *archive = inventory->archives[station];
    if (!archive)
        return true;
    int32_t first = (int32_t)(tick % UTC_DAY_S);
    struct listed listed[HOUR_S];
    struct reading reading = {.station = &inventory->job->network->stations[station],
                              .reader = reader,
                              .index = archive_index_create(archive, utc_of_tick(tick).day, first,
                                                            first + HOUR_S - 1, error),
                              .hour = hour,
                              .midnight = tick - first,
                              .listed = listed};
    if (!reading.index)
        return false;
    for (int32_t second = archive_index_next(reading.index, first); second >= 0;
         second = archive_index_next(reading.index, second + 1))
        listed[reading.count++] = (struct listed){.second = second};
    bool done = read_sample(&reading, stride, error) && date_changes(&reading, station, error);
    for (size_t at = 0; at < reading.count; at++) {
        hour->has[listed[at].second - first] = listed[at].state != UNUSABLE;
        hour->seconds += listed[at].state != UNUSABLE;
    }
    archive_index_destroy(&reading.index);
    return done;
}
