/* The work queue against a model of the store, the table and the threads, on a clock of the test's.
 */
#include <stdlib.h>
#include <string.h>

#include "core/base/random.h"
#include "host/service/schedule/work_queue.h"
#include "tests/support/check.h"

enum { STATIONS = 3, DAY = 16964, FIRST = 570, SECONDS = 60 };

struct rig {
    struct network network;
    struct work_queue *queue;
    uint64_t stamp;
};

static void rig_open(struct rig *rig, enum search_mode search)
{
    struct error error;
    *rig = (struct rig){.network = {.station_count = STATIONS,
                                    .correlator.search = search,
                                    .average.bin_s = 60,
                                    .service.wait_s = 2},
                        .queue = work_queue_create(&error)};
    assert_non_null(rig->queue);
    work_queue_set_network(rig->queue, &rig->network);
}

static bool hear(struct rig *rig, int32_t second, double now_s)
{
    struct frame frame = {.day = DAY, .second = second};
    int32_t in_day = second < UTC_DAY_S ? second : UTC_DAY_S - 1;
    struct intake_frame stored = {.frame = &frame,
                                  .block = {DAY, in_day - in_day % BLOCK_S, ++rig->stamp}};
    struct error error;
    bool completes = false;
    CHECK_OK(work_queue_add_frame(rig->queue, &stored, now_s, &completes, &error), error);
    return completes;
}

/* Does whatever work of that kind is due, and returns how many seconds it had. */
static int32_t work_at_once(struct rig *rig, enum work_kind kind, double now_s)
{
    int32_t seconds = 0;
    for (struct work work; work_queue_take_work(rig->queue, kind, now_s, &work);) {
        for (size_t i = 0; i < work.count; i++) {
            work.spans[i].written = true;
            seconds += work.spans[i].last - work.spans[i].first + 1;
        }
        work_queue_end_work(rig->queue, &work, now_s);
    }
    return seconds;
}

static void a_second_is_due_when_complete_or_after_the_wait(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, SEARCH_FULL);
    assert_false(hear(&rig, 10, 0));
    assert_false(hear(&rig, 10, 0));
    assert_int_equal(work_at_once(&rig, WORK_CURRENT, 0), 0);
    assert_true(hear(&rig, 10, 0));
    assert_int_equal(work_at_once(&rig, WORK_CURRENT, 0), 1);
    hear(&rig, 11, 1);
    hear(&rig, 11, 1.5);
    assert_int_equal(work_at_once(&rig, WORK_CURRENT, 3.4), 0);
    assert_int_equal(work_at_once(&rig, WORK_CURRENT, 3.5), 1);
    /* A leap second is not a station's frame of the second before. */
    hear(&rig, UTC_DAY_S - 1, 4);
    hear(&rig, UTC_DAY_S - 1, 4);
    assert_false(hear(&rig, UTC_DAY_S, 4));
    assert_true(hear(&rig, UTC_DAY_S - 1, 4));
    work_queue_destroy(&rig.queue);
}

/* Two frames that came long apart give rows, though each seemed alone. */
static void a_second_waits_for_late_work_that_it_leads_in_to(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, SEARCH_TRACK);
    hear(&rig, 15, 0);
    assert_int_equal(work_at_once(&rig, WORK_CURRENT, 2), 0);
    struct work late;
    assert_true(work_queue_take_work(rig.queue, WORK_LATE, 4, &late));
    for (int station = 0; station < STATIONS; station++)
        hear(&rig, 12, 4);
    assert_int_equal(work_at_once(&rig, WORK_CURRENT, 4), 0);
    late.spans[0].written = true;
    late.last_row = 15;
    work_queue_end_work(rig.queue, &late, 4);
    assert_int_equal(work_at_once(&rig, WORK_LATE, 6), 4);
    work_queue_destroy(&rig.queue);
}

/* An hour in which one station is `lead_s` ahead of the others. Returns the count of late works. */
static int play_an_hour(int32_t lead_s)
{
    struct rig rig;
    rig_open(&rig, SEARCH_FULL);
    int32_t current = 0;
    int late_works = 0;
    for (int32_t now_s = 0; now_s < 3600; now_s++) {
        hear(&rig, 7200 + now_s + lead_s, now_s);
        hear(&rig, 7200 + now_s, now_s);
        hear(&rig, 7200 + now_s, now_s);
        current += work_at_once(&rig, WORK_CURRENT, now_s + 0.5);
        late_works += work_at_once(&rig, WORK_LATE, now_s + 0.5) > 0;
        assert_true(current >= now_s - 1);
        assert_true(work_queue_state(rig.queue).frontier.second <= 7200 + now_s);
    }
    work_queue_destroy(&rig.queue);
    return late_works;
}

static void a_station_out_of_step_holds_up_nothing_and_rewrites_once_a_minute(void **state)
{
    (void)state;
    assert_int_equal(play_an_hour(0), 0);
    assert_in_range(play_an_hour(-3600), 55, 66);
    assert_in_range(play_an_hour(3600), 55, 66);
}

/* A second's rows stand for the frames that they were made from. */
struct model {
    struct rig rig;
    struct random random;
    double now_s;
    unsigned store[SECONDS]; /* a bit for each station */
    uint64_t table[SECONDS], averaged[SECONDS];
    uint64_t stamps[2], settled[2]; /* of the two blocks */
    struct thread {
        enum { FREE, TAKEN, READ } phase;
        struct work work;
        uint64_t rows[SECONDS];
    } threads[2];
    bool updating;
    struct update update;
    bool may_fail;
};

static bool one_in(struct model *model, unsigned count)
{
    return random_bits(&model->random) % count == 0;
}

static uint64_t true_rows(const struct model *model, int at)
{
    uint64_t rows = 0;
    bool tracks = model->rig.network.correlator.search == SEARCH_TRACK;
    for (int i = tracks ? at - at % 10 : at; i <= at; i++)
        rows = rows << STATIONS | model->store[i];
    return __builtin_popcount(model->store[at]) >= 2 ? rows : 0;
}

static int32_t last_row(const struct model *model)
{
    for (int at = SECONDS - 1; at >= 0; at--) {
        if (model->table[at])
            return FIRST + at;
    }
    return -1;
}

static void write_rows(struct model *model, struct thread *thread)
{
    struct work *work = &thread->work;
    bool passed = work->kind == WORK_CURRENT && last_row(model) >= work->spans[0].first;
    for (size_t i = 0; i < work->count; i++) {
        struct work_span *span = &work->spans[i];
        span->written = !passed && !(model->may_fail && one_in(model, 10));
        for (int at = 0; span->written && at < SECONDS; at++) {
            if (FIRST + at >= span->first && FIRST + at <= span->last)
                model->table[at] = thread->rows[at];
        }
    }
    work->last_row = last_row(model);
    work->retry_s = 2;
    work_queue_end_work(model->rig.queue, work, model->now_s);
}

static void step_thread(struct model *model, enum work_kind kind)
{
    struct thread *thread = &model->threads[kind];
    if (thread->phase == FREE) {
        if (work_queue_take_work(model->rig.queue, kind, model->now_s, &thread->work))
            thread->phase = TAKEN;
    } else if (thread->phase == TAKEN) {
        for (int at = 0; at < SECONDS; at++)
            thread->rows[at] = true_rows(model, at);
        thread->phase = READ;
    } else if (kind == WORK_CURRENT || model->threads[WORK_CURRENT].phase != READ) {
        /* Current work holds the day's lock from its reading to its writing. */
        write_rows(model, thread);
        thread->phase = FREE;
    }
}

static int block_of(int at)
{
    return (FIRST + at) / BLOCK_S;
}

static void step_update(struct model *model)
{
    struct update *update = &model->update;
    if (!model->updating) {
        model->updating = work_queue_take_update(model->rig.queue, model->now_s, update);
        return;
    }
    model->updating = false;
    bool fails = model->may_fail && one_in(model, 5);
    for (int at = 0; !fails && update->changed_from >= 0 && at < SECONDS; at++) {
        if (FIRST + at >= update->changed_from)
            model->averaged[at] = model->table[at];
    }
    if (!work_queue_end_update(model->rig.queue, update, fails ? UPDATE_FAILED : UPDATE_DONE,
                               model->now_s))
        return;
    for (size_t i = 0; i < update->count; i++) {
        int block = update->blocks[i].first / BLOCK_S;
        if (update->blocks[i].stamp == model->stamps[block])
            model->settled[block] = model->stamps[block];
    }
}

static void crash(struct model *model)
{
    struct error error;
    uint64_t stamp = model->rig.stamp;
    work_queue_destroy(&model->rig.queue);
    rig_open(&model->rig, model->rig.network.correlator.search);
    model->rig.stamp = stamp;
    model->threads[0].phase = model->threads[1].phase = FREE;
    model->updating = false;
    for (int block = 0; block < 2; block++) {
        struct intake_block key = {DAY, block * BLOCK_S, model->stamps[block]};
        if (model->settled[block] != key.stamp)
            CHECK_OK(work_queue_recover(model->rig.queue, key, &error), error);
    }
}

/* What the disk says is settled must be right at every moment, as a crash may come at any. */
static void step_any(struct model *model)
{
    unsigned who = (unsigned)(random_bits(&model->random) % 3);
    model->now_s += one_in(model, 50) ? 3 : 0.05;
    if (who == 2)
        step_update(model);
    else
        step_thread(model, who);
    for (int at = 0; at < SECONDS; at++) {
        if (model->settled[block_of(at)] == model->stamps[block_of(at)]) {
            assert_int_equal(model->table[at], true_rows(model, at));
            assert_int_equal(model->averaged[at], true_rows(model, at));
        }
    }
}

static void play(struct model *model)
{
    int next[STATIONS] = {0};
    for (int frames = 0; frames < STATIONS * SECONDS; frames++) {
        unsigned station = (unsigned)(random_bits(&model->random) % STATIONS);
        int at = one_in(model, 12) ? (int)(random_bits(&model->random) % SECONDS)
                                   : next[station]++ % SECONDS;
        if (one_in(model, 10) || model->store[at] >> station & 1)
            continue;
        model->store[at] |= 1U << station;
        hear(&model->rig, FIRST + at, model->now_s);
        model->stamps[block_of(at)] = model->rig.stamp;
        while (!one_in(model, 4))
            step_any(model);
        if (one_in(model, 100))
            crash(model);
    }
}

static void any_order_of_frames_threads_and_crashes_ends_right(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 400; seed++) {
        struct model model = {.random = random_stream(11, seed), .may_fail = true};
        rig_open(&model.rig, seed % 2 ? SEARCH_TRACK : SEARCH_FULL);
        play(&model);
        model.may_fail = false;
        if (seed % 4 < 2)
            work_queue_finish(model.rig.queue);
        for (int steps = 0; work_queue_state(model.rig.queue).blocks > 0; steps++) {
            assert_true(steps < 2000);
            step_any(&model);
        }
        assert_memory_equal(model.settled, model.stamps, sizeof model.stamps);
        work_queue_destroy(&model.rig.queue);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_second_is_due_when_complete_or_after_the_wait),
        cmocka_unit_test(a_second_waits_for_late_work_that_it_leads_in_to),
        cmocka_unit_test(a_station_out_of_step_holds_up_nothing_and_rewrites_once_a_minute),
        cmocka_unit_test(any_order_of_frames_threads_and_crashes_ends_right),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
