#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "capture/link/spool.h"
#include "core/base/random.h"
#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "tests/support/frames.h"
#include "tests/support/link.h"

enum { ROOMY = 64 << 20, MOST_FRAMES = 4096 };

struct rig {
    struct test_path path;
    struct record_codec *codec;
    struct spool *spool;
    uint64_t limit_bytes;
    size_t record_bytes;
};

static void reopen(struct rig *rig)
{
    struct error error;
    spool_close(&rig->spool);
    rig->spool = spool_open(rig->path.text, "north", rig->limit_bytes, NULL, &error);
    CHECK_OK(rig->spool != NULL, error);
}

static void rig_open(struct rig *rig, void **state, uint64_t limit_bytes)
{
    struct error error;
    *rig = (struct rig){.path = test_folder_path(state, "spool"),
                        .codec = record_codec_create(&error),
                        .limit_bytes = limit_bytes};
    rig->record_bytes = test_record_of(rig->codec, "north", 0, 0).size;
    reopen(rig);
}

static void rig_close(struct rig *rig)
{
    spool_close(&rig->spool);
    record_codec_destroy(&rig->codec);
}

static void put(struct rig *rig, int32_t first, int32_t count)
{
    for (int32_t second = first; second < first + count; second++)
        spool_put(rig->spool, test_record_of(rig->codec, "north", second, 0));
}

/* The second of the lane's next frame, which must be as it was put; -1 if there is none. */
static int32_t take(struct rig *rig, enum spool_lane lane, uint64_t *id)
{
    struct record record;
    struct record_head head;
    if (!spool_take(rig->spool, lane, id, &record))
        return -1;
    assert_true(record_peek(record.bytes, &head));
    struct record expected = test_record_of(rig->codec, "north", head.second, 0);
    assert_int_equal(record.size, expected.size);
    assert_memory_equal(record.bytes, expected.bytes, expected.size);
    return head.second;
}

static void expect(struct rig *rig, enum spool_lane lane, int32_t first, int32_t count)
{
    for (int32_t second = first; second < first + count; second++) {
        uint64_t id;
        assert_int_equal(take(rig, lane, &id), second);
        spool_finish(rig->spool, id, false);
    }
}

static uint64_t bytes_on_disk(const struct rig *rig)
{
    struct error error;
    struct path_list list;
    CHECK_OK(path_list_folder(rig->path.text, &list, &error), error);
    uint64_t bytes = 0;
    for (size_t n = 0; n < list.count; n++) {
        char path[2048];
        struct stat status;
        snprintf(path, sizeof path, "%s/%s", rig->path.text, list.names[n]);
        assert_int_equal(stat(path, &status), 0);
        bytes += (uint64_t)status.st_size;
    }
    path_list_release(&list);
    return bytes;
}

static void the_newest_goes_first_after_an_outage(void **state)
{
    struct rig rig;
    uint64_t id;
    rig_open(&rig, state, ROOMY);
    put(&rig, 0, 700);
    spool_catch_up(rig.spool, 700);
    assert_int_equal(take(&rig, LANE_BACKLOG, &id), -1);
    spool_catch_up(rig.spool, 699);
    expect(&rig, LANE_CURRENT, 699, 1);
    expect(&rig, LANE_BACKLOG, 0, 300);
    put(&rig, 700, 100);
    expect(&rig, LANE_CURRENT, 700, 100);
    expect(&rig, LANE_BACKLOG, 300, 399);
    assert_int_equal(spool_status(rig.spool).backlog, 0);
    assert_int_equal(spool_status(rig.spool).acknowledged, 800);
    rig_close(&rig);
    assert_int_equal(bytes_on_disk(&rig), 0);
}

static void a_full_spool_drops_its_oldest_or_refuses(void **state)
{
    struct rig rig;
    rig_open(&rig, state, 200000);
    int32_t offered = 0;
    while (spool_offer(rig.spool, test_record_of(rig.codec, "north", offered, 0)))
        offered++;
    assert_int_equal(offered, rig.limit_bytes / rig.record_bytes);
    assert_false(spool_status(rig.spool).full || spool_status(rig.spool).dropped);
    for (int32_t second = offered; second < 500; second++) {
        put(&rig, second, 1);
        assert_in_range(bytes_on_disk(&rig), rig.limit_bytes * 9 / 10, rig.limit_bytes);
    }
    struct spool_status status = spool_status(rig.spool);
    assert_true(status.full);
    assert_int_equal(status.bytes, bytes_on_disk(&rig));
    assert_int_equal(status.backlog, status.bytes / rig.record_bytes);
    assert_int_equal(status.dropped + status.backlog, 500);
    expect(&rig, LANE_CURRENT, (int32_t)status.dropped, (int32_t)status.backlog);
    assert_false(spool_status(rig.spool).full);
    rig_close(&rig);
}

static void what_was_put_survives_a_kill(void **state)
{
    struct rig rig;
    rig_open(&rig, state, ROOMY);
    struct random random = {5};
    for (int round = 0; round < 6; round++) {
        spool_close(&rig.spool);
        int pipe_ends[2];
        assert_int_equal(pipe(pipe_ends), 0);
        pid_t child = fork();
        if (child == 0) {
            reopen(&rig);
            for (int32_t second = 0; second < MOST_FRAMES; second++) {
                put(&rig, second, 1);
                if (write(pipe_ends[1], "", 1) != 1)
                    break;
            }
            _exit(0);
        }
        close(pipe_ends[1]);
        int32_t confirmed = 0, wanted = 1 + (int32_t)(random_bits(&random) % 600);
        for (char byte; read(pipe_ends[0], &byte, 1) == 1;) {
            if (++confirmed == wanted)
                kill(child, SIGKILL);
        }
        close(pipe_ends[0]);
        waitpid(child, NULL, 0);
        reopen(&rig);
        uint64_t backlog = spool_status(rig.spool).backlog;
        assert_true(confirmed >= wanted);
        assert_in_range(backlog, confirmed, confirmed + 1);
        expect(&rig, LANE_BACKLOG, 0, (int32_t)backlog);
    }
    rig_close(&rig);
}

static void a_torn_end_costs_only_its_own_frame(void **state)
{
    struct rig rig;
    rig_open(&rig, state, ROOMY);
    const size_t kept[] = {0, 1, 27, 28, 500, rig.record_bytes - 1};
    for (size_t n = 0; n < sizeof kept / sizeof *kept; n++) {
        put(&rig, 0, 4);
        spool_close(&rig.spool);
        struct test_path torn = test_folder_path(state, "spool/000000000001-0.frames");
        assert_int_equal(
            rename(test_folder_path(state, "spool/000000000001-4.frames").text, torn.text), 0);
        assert_int_equal(truncate(torn.text, (off_t)(3 * rig.record_bytes + kept[n])), 0);
        reopen(&rig);
        put(&rig, 4, 2);
        expect(&rig, LANE_BACKLOG, 0, 3);
        expect(&rig, LANE_CURRENT, 4, 2);
        assert_int_equal(spool_status(rig.spool).backlog, 0);
        reopen(&rig);
    }
    rig_close(&rig);
}

static void damaged_and_missing_frames_are_counted(void **state)
{
    struct rig rig;
    rig_open(&rig, state, ROOMY);
    put(&rig, 0, 600);
    spool_close(&rig.spool);
    int file = open(test_folder_path(state, "spool/000000000001-256.frames").text, O_WRONLY);
    assert_int_equal(pwrite(file, "junk", 4, (off_t)(10 * rig.record_bytes + 9)), 4);
    assert_int_equal(pwrite(file, "junk", 4, (off_t)(11 * rig.record_bytes + 600)), 4);
    close(file);
    test_folder_write(state, "spool/notes.txt", "mine", 4);
    reopen(&rig);
    assert_int_equal(unlink(test_folder_path(state, "spool/000000000002-256.frames").text), 0);
    expect(&rig, LANE_BACKLOG, 0, 10);
    expect(&rig, LANE_BACKLOG, 12, 244);
    expect(&rig, LANE_BACKLOG, 512, 88);
    assert_int_equal(spool_status(rig.spool).dropped, 2 + 256);
    assert_int_equal(spool_status(rig.spool).backlog, 0);
    assert_int_equal(bytes_on_disk(&rig), 4);
    rig_close(&rig);
}

/* Damage shifts the frames of a segment, so an id from before it would name another frame. */
static void a_late_acknowledgement_after_damage_finishes_no_other_frame(void **state)
{
    struct rig rig;
    uint64_t ids[257], id;
    rig_open(&rig, state, ROOMY);
    put(&rig, 0, 300);
    reopen(&rig);
    for (int32_t second = 0; second < 257; second++)
        assert_int_equal(take(&rig, LANE_BACKLOG, &ids[second]), second);
    int file = open(test_folder_path(state, "spool/000000000001-256.frames").text, O_WRONLY);
    assert_int_equal(pwrite(file, "junk", 4, 600), 4);
    close(file);
    spool_give_back(rig.spool, ids[5]);
    assert_int_equal(take(&rig, LANE_BACKLOG, &id), 1);
    spool_finish(rig.spool, ids[0], false);
    spool_give_back(rig.spool, id);
    expect(&rig, LANE_BACKLOG, 1, 255);
    assert_int_equal(spool_status(rig.spool).dropped, 1);
    rig_close(&rig);
}

/* A kill cannot show a missing sync; only a loss of power would. */
static void each_new_frame_asks_for_a_sync(void **state)
{
    struct rig rig;
    rig_open(&rig, state, ROOMY);
    for (int32_t second = 0; second < 3; second++) {
        put(&rig, second, 1);
        int descriptors[SPOOL_SYNC_FILES];
        size_t count = spool_tend(rig.spool, descriptors), files = 0;
        for (size_t n = 0; n < count; n++) {
            struct stat status;
            assert_int_equal(fstat(descriptors[n], &status), 0);
            files += S_ISREG(status.st_mode);
        }
        spool_sync(descriptors, count);
        assert_int_equal(files, 1);
        assert_int_equal(spool_tend(rig.spool, descriptors), 0);
    }
    rig_close(&rig);
}

static void frames_wait_in_memory_while_the_disk_fails(void **state)
{
    struct rig rig;
    rig_open(&rig, state, ROOMY);
    /* Folders under the names that it will try. */
    char names[4][64];
    for (int n = 0; n < 4; n++) {
        snprintf(names[n], sizeof names[n], "spool/%012d-0.frames", n + 1);
        assert_int_equal(mkdir(test_folder_path(state, names[n]).text, 0777), 0);
    }
    assert_false(spool_offer(rig.spool, test_record_of(rig.codec, "north", 0, 0)));
    put(&rig, 0, 20);
    int descriptors[SPOOL_SYNC_FILES];
    assert_int_equal(spool_tend(rig.spool, descriptors), 0);
    assert_true(spool_status(rig.spool).disk_failing);
    expect(&rig, LANE_CURRENT, 0, 5);
    for (int n = 0; n < 4; n++)
        assert_int_equal(rmdir(test_folder_path(state, names[n]).text), 0);
    spool_sync(descriptors, spool_tend(rig.spool, descriptors));
    put(&rig, 20, 1);
    assert_false(spool_status(rig.spool).disk_failing || spool_status(rig.spool).dropped);
    reopen(&rig);
    expect(&rig, LANE_BACKLOG, 0, 21);
    rig_close(&rig);
}

static void a_write_that_fails_half_way_leaves_nothing(void **state)
{
    struct rig rig;
    rig_open(&rig, state, ROOMY);
    put(&rig, 0, 3);
    test_limit_files(3 * rig.record_bytes + 100);
    bool taken = spool_offer(rig.spool, test_record_of(rig.codec, "north", 3, 0));
    test_limit_files(0);
    assert_false(taken);
    assert_int_equal(bytes_on_disk(&rig), 3 * rig.record_bytes);
    put(&rig, 3, 3);
    expect(&rig, LANE_CURRENT, 0, 6);
    rig_close(&rig);
}

/* Whatever the order of calls, a frame is out at most once, and comes until it is finished. */
static void random_use_loses_nothing(void **state)
{
    enum { WAITING, OUT, FINISHED };
    struct rig rig;
    rig_open(&rig, state, 8 << 20);
    struct random random = {9};
    uint8_t states[MOST_FRAMES] = {0};
    uint64_t ids[MOST_FRAMES], id;
    int32_t out[MOST_FRAMES], count = 0, finished = 0, second;
    size_t out_count = 0;
    while (finished < MOST_FRAMES) {
        uint64_t choice = random_bits(&random) % 100;
        if (choice < 30 && count < MOST_FRAMES) {
            put(&rig, count++, 1);
        } else if (choice == 30) {
            spool_catch_up(rig.spool, 3);
        } else if (choice < 70 && (second = take(&rig, choice % 2, &id)) >= 0) {
            assert_int_equal(states[second], WAITING);
            states[second] = OUT;
            ids[second] = id;
            out[out_count++] = second;
        } else if (out_count > 0) {
            size_t n = random_bits(&random) % out_count;
            second = out[n];
            out[n] = out[--out_count];
            states[second] = choice % 4 ? FINISHED : WAITING;
            finished += states[second] == FINISHED;
            if (states[second] == FINISHED)
                spool_finish(rig.spool, ids[second], false);
            spool_give_back(rig.spool, ids[second]);
        }
        assert_int_equal(spool_status(rig.spool).backlog, count - finished);
    }
    rig_close(&rig);
    assert_int_equal(bytes_on_disk(&rig), 0);
}

static void a_spool_has_one_user_and_one_station(void **state)
{
    struct rig rig;
    struct error error;
    rig_open(&rig, state, ROOMY);
    put(&rig, 0, 3);
    assert_null(spool_open(rig.path.text, "north", ROOMY, NULL, &error));
    CHECK_CONTAINS(error.text, "another program is using the spool");
    /* Only a lock on a file reaches another machine over NFS. */
    assert_null(file_lock_try(rig.path.text, "held in", &error));
    rig_close(&rig);
    assert_null(spool_open(rig.path.text, "south", ROOMY, NULL, &error));
    CHECK_CONTAINS(error.text, "holds frames of the station north");

    struct test_reading reading = {0};
    test_reading_fill(&reading, test_archive_options(rig.path.text), 600);
    assert_int_equal(reading.count, 3);
    test_reading_release(&reading);
}

static void a_spool_of_version_1_is_read(void **state)
{
    struct rig rig;
    rig_open(&rig, state, ROOMY);
    char kept[2048];
    snprintf(kept, sizeof kept, "%s/tests/link/data/000000000007-2.frames",
             getenv("GEOTDOA_SOURCE"));
    assert_int_equal(symlink(kept, test_folder_path(state, "spool/000000000007-2.frames").text), 0);
    reopen(&rig);
    assert_int_equal(spool_status(rig.spool).backlog, 2);
    expect(&rig, LANE_BACKLOG, 40, 2);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FOLDER_TEST(the_newest_goes_first_after_an_outage),
        FOLDER_TEST(a_full_spool_drops_its_oldest_or_refuses),
        FOLDER_TEST(what_was_put_survives_a_kill),
        FOLDER_TEST(a_torn_end_costs_only_its_own_frame),
        FOLDER_TEST(damaged_and_missing_frames_are_counted),
        FOLDER_TEST(a_late_acknowledgement_after_damage_finishes_no_other_frame),
        FOLDER_TEST(each_new_frame_asks_for_a_sync),
        FOLDER_TEST(frames_wait_in_memory_while_the_disk_fails),
        FOLDER_TEST(a_write_that_fails_half_way_leaves_nothing),
        FOLDER_TEST(random_use_loses_nothing),
        FOLDER_TEST(a_spool_has_one_user_and_one_station),
        FOLDER_TEST(a_spool_of_version_1_is_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
