#include "host/tools/point/steer.h"

#include <math.h>
#include <signal.h>
#include <time.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "host/tools/point/rotctld.h"
#include "host/tools/point/tables.h"

/* A serial line drops a command now and then. */
enum { ATTEMPTS = 3 };

struct steering {
    struct observer *observer;
    const struct steer_options *options;
    struct rotctld *rotctld;
    struct mount mount;
    struct mount_course course;
    struct mount_angles sent;
    double start_s; /* by parallel_clock_s */
    sigset_t signals;
    bool interrupted, warned_of_stop;
};

struct utc steer_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (struct utc){(int32_t)(now.tv_sec / UTC_DAY_S),
                        (double)(now.tv_sec % UTC_DAY_S) + 1e-9 * (double)now.tv_nsec};
}

/* Real seconds until `time` comes. */
static double time_left_s(const struct steering *self, struct utc time)
{
    const struct steer_options *options = self->options;
    if (isnan(options->speed))
        return utc_difference_s(time, steer_now());
    if (options->speed == 0)
        return 0;
    return utc_difference_s(time, options->times.from) / options->speed -
           (parallel_clock_s() - self->start_s);
}

/* In short naps, since the wall clock can be set or the machine suspended. False at a signal. */
static bool wait_for(struct steering *self, struct utc time)
{
    while (!self->interrupted) {
        double nap_s = fmax(0, fmin(0.5, time_left_s(self, time)));
        if (sigtimedwait(&self->signals, NULL, &(struct timespec){0, (long)(1e9 * nap_s)}) > 0)
            self->interrupted = true;
        else if (nap_s == 0)
            return true;
    }
    return false;
}

static struct mount_angles angles_of(struct steering *self, const struct look *look)
{
    const struct mount *mount = &self->mount;
    struct mount_angles angles;
    if (!mount_follow(mount, &self->course, look, &angles) && !self->warned_of_stop) {
        note(self->options->notes, NOTE_WARNING,
             "at %s the satellite is beyond the rotator's azimuth of %g to %g or elevation of %g "
             "to %g degrees; the rotator stays at its stop",
             utc_format(look->time, 0).text, mount->least.azimuth_deg, mount->most.azimuth_deg,
             mount->least.elevation_deg, mount->most.elevation_deg);
        self->warned_of_stop = true;
    }
    return angles;
}

static bool aim(struct steering *self, const struct look *look, struct error *error)
{
    struct mount_angles angles = angles_of(self, look);
    if (fabs(angles.azimuth_deg - self->sent.azimuth_deg) < 0.005 &&
        fabs(angles.elevation_deg - self->sent.elevation_deg) < 0.005)
        return true;
    for (int attempt = 1;; attempt++) {
        self->sent = angles;
        enum rotctld_answer answer = rotctld_move(self->rotctld, angles, error);
        if (answer == ROTCTLD_DONE || answer == ROTCTLD_LOST || attempt == ATTEMPTS)
            return answer == ROTCTLD_DONE;
        if (answer == ROTCTLD_REFUSED)
            note(self->options->notes, NOTE_WARNING, "%s; trying again", error->text);
        else if (rotctld_find_stops(self->rotctld, angles, &self->mount, error))
            angles = angles_of(self, look);
        else
            return false;
    }
}

/* Sends the rotator ahead to where the satellite will rise. */
static bool meet(struct steering *self, const struct pass *pass, struct error *error)
{
    double near_deg = isnan(self->sent.azimuth_deg) ? 180 : self->sent.azimuth_deg;
    if (!mount_plan(&self->mount, self->observer, pass, near_deg, &self->course, error))
        return false;
    note(self->options->notes, NOTE_INFO,
         "point: from %s at azimuth %.1f, up to elevation %.1f, until %s%s",
         utc_format(pass->rise.time, 0).text, pass->rise.azimuth_deg, pass->top.elevation_deg,
         utc_format(pass->set.time, 0).text, self->course.flipped ? "; flipped over" : "");
    if (!self->course.whole)
        note(self->options->notes, NOTE_WARNING,
             "this pass crosses the rotator's stop in azimuth, and the satellite is lost while it "
             "swings round");
    self->warned_of_stop = false;
    return aim(self, &pass->rise, error);
}

static bool follow(struct steering *self, const struct pass *pass, struct error *error)
{
    const struct time_steps *times = &self->options->times;
    int64_t row = (int64_t)ceil(utc_difference_s(pass->rise.time, times->from) / times->step_s);
    for (; row <= times->last_row; row++) {
        struct utc time = time_steps_time(times, row);
        if (utc_compare(time, pass->set.time) > 0)
            break;
        /* A slow rotator, or a late start, must not leave the antenna trailing. */
        if (row < times->last_row && time_left_s(self, time_steps_time(times, row + 1)) < 0)
            continue;
        struct look look;
        if (!observer_look(self->observer, time, &look, error))
            return false;
        if (!wait_for(self, time))
            break;
        if (!aim(self, &look, error))
            return false;
        point_print_look(self->options->table, &look);
        fflush(self->options->table);
    }
    return true;
}

static bool follow_all(struct steering *self, const struct passes *passes, struct error *error)
{
    fputs(POINT_HEADER, self->options->table);
    fflush(self->options->table);
    bool ok = true;
    for (size_t i = 0; ok && !self->interrupted && i < passes->count; i++)
        ok = meet(self, &passes->all[i], error) && follow(self, &passes->all[i], error);
    if (!ok || !self->interrupted)
        return ok;
    if (rotctld_stop(self->rotctld, error) != ROTCTLD_DONE)
        return FAIL_AT(error, "interrupted, but the rotator may still be moving");
    note(self->options->notes, NOTE_INFO, "point: interrupted; the rotator is stopped");
    return true;
}

bool steer(struct observer *observer, const struct passes *passes,
           const struct steer_options *options, struct error *error)
{
    static const int endings[] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE};
    struct steering self = {.observer = observer, .options = options, .sent = {NAN, NAN}};
    self.rotctld = rotctld_open(options->address, &self.mount, error);
    if (!self.rotctld)
        return false;
    sigemptyset(&self.signals);
    for (size_t i = 0; i < ARRAY_LENGTH(endings); i++) {
        struct sigaction action; /* a signal that is ignored, as under nohup, stays so */
        if (sigaction(endings[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&self.signals, endings[i]);
    }
    sigset_t before;
    sigprocmask(SIG_BLOCK, &self.signals, &before);
    self.start_s = parallel_clock_s();
    bool ok = follow_all(&self, passes, error);
    sigprocmask(SIG_SETMASK, &before, NULL);
    rotctld_close(&self.rotctld);
    return ok;
}
