/* Which days the stations may still send, so that those do not expire. Each station's earliest is
 * kept in OUT_DIR/state/intake/awaited/, because after a restart it takes a while to hear it. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/parallel.h"
#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "core/time/utc.h"
#include "host/service/intake/internal.h"

#define AWAITED_MARK "geotdoa-awaited-1 "

enum { RUN_FRAMES = 256 }; /* a sender gives its backlog one frame in four or more */
/* A station that falls silent must not fill the disk. */
static const double PATIENCE_S = UTC_DAY_S;
/* For so long, one capture's backlog outweighs another's word that it has none. */
static const double REPORT_S = 15;

static int32_t earlier(int32_t day, int32_t other)
{
    return day < other ? day : other;
}

static char *awaited_path(const char *out_dir, const char *station, struct error *error)
{
    char *name = path_safe_name(station, error);
    char *path = name ? path_format(error, "%s/state/intake/awaited/%s", out_dir, name) : NULL;
    free(name);
    return path;
}

struct backlog backlog_recall(const char *out_dir, const char *station)
{
    struct error ignored;
    char *path = awaited_path(out_dir, station, &ignored);
    FILE *file = path ? fopen(path, "re") : NULL;
    char date[16];
    struct utc time;
    bool known =
        file && fscanf(file, AWAITED_MARK "%15s", date) == 1 && utc_parse(date, &time, NULL);
    if (file)
        fclose(file);
    free(path);
    int32_t day = known ? time.day : BACKLOG_NONE;
    return (struct backlog){
        known, 0, day, day, day, parallel_clock_s(), .reported_s = -INFINITY, .saved_day = day};
}

void backlog_hear_status(struct backlog *backlog, const struct route *route, uint64_t waiting)
{
    double now_s = parallel_clock_s();
    if (waiting > 0) {
        backlog->reporter = *route;
        backlog->reported_s = now_s;
    } else if (now_s - backlog->reported_s < REPORT_S &&
               memcmp(route, &backlog->reporter, 1U + route->size) != 0) {
        return;
    }
    backlog->reported = waiting > 0;
    if (!backlog->reported) {
        backlog->frames = 0;
        backlog->earliest_day = backlog->earliest_day_before = backlog->newest_day;
    }
}

void backlog_hear_frame(struct backlog *backlog, int32_t day)
{
    if (++backlog->frames % RUN_FRAMES == 0) {
        backlog->earliest_day_before = backlog->earliest_day;
        backlog->earliest_day = day;
    }
    backlog->earliest_day = earlier(backlog->earliest_day, day);
    if (backlog->newest_day == BACKLOG_NONE || day > backlog->newest_day)
        backlog->newest_day = day;
}

/* With the lock. */
static int32_t reach_of(const struct peer *peer, double now_s)
{
    const struct backlog *backlog = &peer->backlog;
    return peer->listed && now_s - fmax(peer->counts.heard_s, backlog->recalled_s) < PATIENCE_S
               ? earlier(backlog->earliest_day, backlog->earliest_day_before)
               : BACKLOG_NONE;
}

int32_t backlog_first_awaited(struct intake *intake, int32_t day)
{
    double now_s = parallel_clock_s();
    pthread_mutex_lock(&intake->lock);
    for (const struct peer *peer = intake->peers; peer; peer = peer->next) {
        if (peer->backlog.reported)
            day = earlier(day, reach_of(peer, now_s));
    }
    pthread_mutex_unlock(&intake->lock);
    return day;
}

static bool write_day(const char *path, int32_t day, struct error *error)
{
    if (day == BACKLOG_NONE)
        return path_remove(path, error);
    struct whole_file *file = whole_file_create(path, error);
    if (file)
        fprintf(whole_file_stream(file), AWAITED_MARK "%s\n", utc_format_day(day).text);
    bool written = file && whole_file_commit(file, error);
    whole_file_destroy(&file);
    return written;
}

/* A write that fails is tried again in the next round; the store reports a failing disk. */
void backlog_save(struct intake *intake)
{
    double now_s = parallel_clock_s();
    pthread_mutex_lock(&intake->lock);
    for (struct peer *peer = intake->peers; peer; peer = peer->next) {
        int32_t day = reach_of(peer, now_s);
        if (day == peer->backlog.saved_day)
            continue;
        pthread_mutex_unlock(&intake->lock);
        struct error ignored;
        char *path = awaited_path(intake->out_dir, peer->name, &ignored);
        if (path && write_day(path, day, &ignored))
            peer->backlog.saved_day = day;
        free(path);
        pthread_mutex_lock(&intake->lock);
    }
    pthread_mutex_unlock(&intake->lock);
}
