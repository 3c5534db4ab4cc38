#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/file/path.h"
#include "core/time/utc.h"
#include "host/service/intake/internal.h"
#include "host/service/intake/layout.h"

/* Only what the intake writes is deleted, so a folder that holds anything else stays. */
static bool delete_day(const char *station_dir, int32_t day, struct error *error)
{
    bool done = true;
    for (int32_t first = 0; done && first < UTC_DAY_S; first += BLOCK_S) {
        char *path = layout_log_path(station_dir, layout_block_of(day, first), error);
        done = path && (unlink(path) == 0 || errno == ENOENT ||
                        FAIL_SYSTEM(error, "cannot delete %s", path));
        free(path);
    }
    if (done)
        rmdir(path_print("%s/%s", station_dir, utc_format_day(day).text).text);
    return done;
}

static bool expire_station(struct marks *marks, const char *station_dir, int32_t before,
                           struct error *error)
{
    struct path_list list;
    if (!path_list_folder(station_dir, &list, error))
        return false;
    bool done = true;
    for (size_t n = 0; done && n < list.count; n++) {
        struct utc time;
        if (!utc_parse(list.names[n], &time, NULL) || time.day >= before ||
            strcmp(list.names[n], utc_format_day(time.day).text) != 0)
            continue;
        enum verdict verdict = marks_expire(marks, time.day, error);
        done = verdict == VERDICT_UNWANTED ||
               (verdict == VERDICT_SOUND && delete_day(station_dir, time.day, error));
    }
    path_list_release(&list);
    return done;
}

bool intake_expire(struct intake *intake, int32_t day, struct error *error)
{
    day = backlog_first_awaited(intake, day);
    struct path_list list = {0};
    struct path_text frames_dir = path_print("%s/" LAYOUT_FRAMES, intake->out_dir);
    bool done = path_list_folder(frames_dir.text, &list, error);
    for (size_t n = 0; done && n < list.count; n++) {
        /* Only a folder has a "." in it. */
        struct path_text station_dir = path_print("%s/%s/.", frames_dir.text, list.names[n]);
        done = access(station_dir.text, F_OK) != 0 ||
               expire_station(intake->marks, station_dir.text, day, error);
    }
    path_list_release(&list);
    return done;
}
