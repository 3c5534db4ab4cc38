#include "host/service/intake/intake.h"

#include <math.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/text/text.h"
#include "host/service/intake/internal.h"

static bool prepare(struct intake *intake, const struct intake_options *options,
                    struct error *error)
{
    intake->wake = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (intake->wake < 0)
        return FAIL_SYSTEM(error, "cannot start the link");
    intake->out_dir = text_copy(options->out_dir, error);
    intake->store = store_create(error);
    if (!intake->out_dir || !intake->store || !listen_open(intake, options, error))
        return false;
    intake->marks = marks_open(options->out_dir, error);
    return intake->marks &&
           intake_set_stations(intake, options->stations, options->station_count, error);
}

struct intake *intake_create(const struct intake_options *options, struct error *error)
{
    struct intake *intake = array_create(1, sizeof *intake, error);
    if (!intake)
        return NULL;
    *intake = (struct intake){.has_keys = options->secret_key_file != NULL,
                              .sink = options->sink,
                              .notes = options->notes,
                              .lock = PTHREAD_MUTEX_INITIALIZER,
                              .queued = PTHREAD_COND_INITIALIZER,
                              .stranger.counts.heard_s = NAN};
    if (!prepare(intake, options, error))
        intake_destroy(&intake);
    return intake;
}

bool intake_start(struct intake *intake, struct error *error)
{
    intake->store_runs = pthread_create(&intake->store_thread, NULL, store_run, intake) == 0;
    intake->socket_runs = intake->store_runs && pthread_create(&intake->socket_thread, NULL,
                                                               socket_loop_run, intake) == 0;
    return intake->socket_runs || FAIL(error, "cannot start the link's threads");
}

static void announce(struct intake *intake, bool *state)
{
    pthread_mutex_lock(&intake->lock);
    *state = true;
    pthread_cond_signal(&intake->queued);
    pthread_mutex_unlock(&intake->lock);
    eventfd_write(intake->wake, 1);
}

void intake_stop(struct intake *intake)
{
    if (intake->store_runs) {
        announce(intake, &intake->closing);
        pthread_join(intake->store_thread, NULL);
    }
    if (intake->socket_runs) {
        announce(intake, &intake->stored_all);
        pthread_join(intake->socket_thread, NULL);
    }
    intake->store_runs = intake->socket_runs = false;
    listen_close(intake);
}

void intake_destroy(struct intake **intake)
{
    if (!*intake)
        return;
    intake_stop(*intake);
    roster_release(*intake);
    marks_close(&(*intake)->marks);
    store_destroy(&(*intake)->store);
    if ((*intake)->wake >= 0)
        close((*intake)->wake);
    free((*intake)->out_dir);
    free(*intake);
    *intake = NULL;
}

const char *intake_address(const struct intake *intake)
{
    return intake->address;
}

bool intake_unsettled(struct intake *intake, struct intake_block **blocks, size_t *count,
                      struct error *error)
{
    return marks_list(intake->marks, blocks, count, error);
}

bool intake_settle(struct intake *intake, struct intake_block block)
{
    return marks_settle(intake->marks, block);
}
