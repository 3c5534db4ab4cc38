/* The link alone, with keys and syncs, in one process: bench-link FOLDER. */
#include <fcntl.h>
#include <ftw.h>
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "capture/link/sender.h"
#include "core/base/parallel.h"
#include "core/base/random.h"
#include "core/file/path.h"
#include "core/link/key.h"
#include "host/service/intake/intake.h"
#include "tests/support/relay.h"

enum { MOST_STATIONS = 64, SAMPLES = 10240, DAY = 16964, WAIT_S = 600, PATH_BYTES = 1024 };

struct station {
    char name[24], key_file[PATH_BYTES], spool_dir[PATH_BYTES];
    struct key_pair keys;
    struct sender *sender;
};

struct bench {
    const char *parent;
    char folder[PATH_BYTES];
    struct error error;
    int8_t samples[SAMPLES];
    struct station centre, stations[MOST_STATIONS];
    size_t count;
    struct intake *intake;
    struct relay *relay;
    atomic_size_t stored;
};

static void require(struct bench *bench, bool succeeded)
{
    if (!succeeded) {
        fprintf(stderr, "bench-link: %s\n", bench->error.text);
        exit(1);
    }
}

static void count_frame(void *context, const struct intake_frame *stored)
{
    struct bench *bench = context;
    bench->stored += stored->frame->count == SAMPLES;
}

static void make_keys(struct bench *bench, struct station *station, size_t number)
{
    snprintf(station->name, sizeof station->name, "s%zu", number);
    snprintf(station->key_file, PATH_BYTES, "%s/%s.key", bench->folder, station->name);
    snprintf(station->spool_dir, PATH_BYTES, "%s/%s", bench->folder, station->name);
    require(bench, key_file_create(station->key_file, &station->keys, &bench->error));
}

/* The link is cut until connect_all. */
static void start(struct bench *bench, size_t count, double round_trip_s)
{
    snprintf(bench->folder, sizeof bench->folder, "%s/link-XXXXXX", bench->parent);
    require(bench, mkdtemp(bench->folder) ||
                       FAIL_SYSTEM(&bench->error, "cannot make a folder in %s", bench->parent));
    bench->count = count;
    bench->stored = 0;
    bench->relay = relay_create(round_trip_s / 2);
    make_keys(bench, &bench->centre, count);
    struct intake_station listed[MOST_STATIONS];
    for (size_t n = 0; n < count; n++) {
        struct station *station = &bench->stations[n];
        make_keys(bench, station, n);
        listed[n] = (struct intake_station){station->name, station->keys.public_key};
        struct sender_options options = {.station = station->name,
                                         .address = relay_address(bench->relay),
                                         .spool_dir = station->spool_dir,
                                         .spool_limit_bytes = 1 << 30,
                                         .centre_key = bench->centre.keys.public_key,
                                         .secret_key_file = station->key_file};
        station->sender = sender_create(&options, &bench->error);
        require(bench, station->sender);
    }
    struct intake_options options = {.listen = "tcp://127.0.0.1:0",
                                     .out_dir = bench->folder,
                                     .secret_key_file = bench->centre.key_file,
                                     .stations = listed,
                                     .station_count = count,
                                     .sink = {.frame = count_frame, .context = bench}};
    bench->intake = intake_create(&options, &bench->error);
    require(bench, bench->intake && intake_start(bench->intake, &bench->error));
}

static void put_second(struct bench *bench, int32_t second)
{
    struct frame frame = {.day = DAY,
                          .second = second,
                          .rate_hz = 50e6,
                          .nominal_rate_hz = 50e6,
                          .tag = "",
                          .scale = 1,
                          .count = SAMPLES,
                          .samples = bench->samples,
                          .header = ""};
    for (size_t n = 0; n < bench->count; n++)
        require(bench, sender_put(bench->stations[n].sender, &frame, &bench->error));
}

/* Returns when the first station was connected. */
static double connect_all(struct bench *bench)
{
    relay_aim(bench->relay, intake_address(bench->intake));
    for (size_t n = 0; !sender_state(bench->stations[n].sender).connected;
         n = (n + 1) % bench->count)
        usleep(200);
    return parallel_clock_s();
}

static void drain(struct bench *bench, size_t seconds)
{
    for (size_t n = 0; n < bench->count; n++)
        sender_drain(bench->stations[n].sender, WAIT_S);
    require(bench, bench->stored == seconds * bench->count ||
                       FAIL(&bench->error, "%zu of %zu frames were stored", (size_t)bench->stored,
                            seconds * bench->count));
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

static void finish(struct bench *bench)
{
    for (size_t n = 0; n < bench->count; n++)
        sender_destroy(&bench->stations[n].sender);
    relay_destroy(&bench->relay);
    intake_destroy(&bench->intake);
    nftw(bench->folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

/* What the disk allows a centre that syncs each frame, with no network at all. */
static double plain_frames_per_s(struct bench *bench)
{
    enum { FRAMES = 300 };
    int file = open(bench->folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600);
    double start_s = parallel_clock_s();
    for (int n = 0; n < FRAMES; n++)
        require(bench, (write(file, bench->samples, SAMPLES) == SAMPLES && fdatasync(file) == 0) ||
                           FAIL_SYSTEM(&bench->error, "cannot write in %s", bench->folder));
    close(file);
    return FRAMES / (parallel_clock_s() - start_s);
}

static double peak_memory_mb(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return (double)usage.ru_maxrss / 1e3;
}

static void wait_for_stored(const struct bench *bench, size_t frames)
{
    for (double until_s = parallel_clock_s() + WAIT_S;
         bench->stored < frames && parallel_clock_s() < until_s;)
        usleep(1000);
}

static void run_backlog(struct bench *bench, int32_t seconds, double round_trip_s)
{
    start(bench, 5, round_trip_s);
    double plain = plain_frames_per_s(bench);
    for (int32_t second = 0; second < seconds; second++)
        put_second(bench, second);
    double start_s = connect_all(bench);
    wait_for_stored(bench, (size_t)seconds * bench->count / 10);
    double early_mb = peak_memory_mb();
    drain(bench, (size_t)seconds);
    double speed = seconds / (parallel_clock_s() - start_s);
    printf("backlog of %d s, 5 stations, %.0f ms round trip: %.0f x real time, %.1f x a sync for "
           "each frame; peak memory %.1f MB after a tenth, %.1f MB at the end\n",
           seconds, 1e3 * round_trip_s, speed, 5 * speed / plain, early_mb, peak_memory_mb());
    finish(bench);
}

static void run_live(struct bench *bench)
{
    enum { SECONDS = 10 };
    start(bench, MOST_STATIONS, 0);
    connect_all(bench);
    put_second(bench, 0);
    drain(bench, 1);
    double worst_s = 0, sum_s = 0;
    for (int32_t second = 1; second <= SECONDS; second++) {
        usleep(500000);
        double start_s = parallel_clock_s();
        put_second(bench, second);
        wait_for_stored(bench, ((size_t)second + 1) * bench->count);
        double took_s = parallel_clock_s() - start_s;
        drain(bench, (size_t)second + 1);
        worst_s = fmax(worst_s, took_s);
        sum_s += took_s;
    }
    printf("%d live stations: a second is spooled, sent and stored in %.0f ms, at worst %.0f ms\n",
           MOST_STATIONS, 1e3 * sum_s / SECONDS, 1e3 * worst_s);
    finish(bench);
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fputs("usage: bench-link FOLDER, on the disk to be measured, with 1 GB free\n", stderr);
        return 2;
    }
    struct bench *bench = calloc(1, sizeof *bench);
    if (!bench)
        return 1;
    bench->parent = argv[1];
    require(bench, path_make_folders(bench->parent, &bench->error));
    struct random random = {1};
    for (size_t n = 0; n < SAMPLES; n++)
        bench->samples[n] = (int8_t)random_bits(&random);
    run_backlog(bench, 10800, 0);
    run_backlog(bench, 3600, 0.2);
    run_live(bench);
    free(bench);
    return 0;
}
