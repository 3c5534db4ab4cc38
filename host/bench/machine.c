#include "host/bench/machine.h"

#include <fts.h>
#include <math.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "core/base/parallel.h"
#include "core/file/path.h"

/* The kernel counts in ticks of 10 ms, so a short run proves nothing. */
static const double BUSY_SHARE = 0.1, LEAST_BUSY_S = 0.05;

/* Arm kernels give no model name; the architecture then stands in. */
static void name_processor(struct machine *machine)
{
    struct utsname system;
    if (uname(&system) == 0)
        snprintf(machine->processor, sizeof machine->processor, "%s", system.machine);
    FILE *file = fopen("/proc/cpuinfo", "re");
    if (!file)
        return;
    char line[512];
    while (fgets(line, sizeof line, file))
        if (sscanf(line, "model name : %255[ -~]", machine->processor) == 1)
            break;
    fclose(file);
}

double machine_own_s(void)
{
    double sum_s = 0;
    for (int children = 0; children < 2; children++) {
        struct rusage used = {0};
        getrusage(children ? RUSAGE_CHILDREN : RUSAGE_SELF, &used);
        sum_s += (double)(used.ru_utime.tv_sec + used.ru_stime.tv_sec) +
                 1e-6 * (double)(used.ru_utime.tv_usec + used.ru_stime.tv_usec);
    }
    return sum_s;
}

/* The time for which this program's cores were not idle, what a hypervisor took included. */
static double cores_busy_s(void)
{
    enum { IDLE = 3, WAITING = 4, COLUMNS = 8 };
    cpu_set_t ours;
    FILE *file = sched_getaffinity(0, sizeof ours, &ours) == 0 ? fopen("/proc/stat", "re") : NULL;
    if (!file)
        return 0;
    double ticks = 0;
    for (char line[512]; fgets(line, sizeof line, file) && strncmp(line, "cpu", 3) == 0;) {
        char *at = NULL;
        size_t core = strtoul(line + 3, &at, 10);
        for (int column = 0; line[3] != ' ' && CPU_ISSET(core, &ours) && column < COLUMNS; column++)
            ticks += (double)strtoull(at, &at, 10) * (column != IDLE && column != WAITING);
    }
    fclose(file);
    return ticks / (double)sysconf(_SC_CLK_TCK);
}

struct machine machine_begin(void)
{
    struct machine machine = {"unknown", parallel_clock_s(), cores_busy_s() - machine_own_s(), 0};
    name_processor(&machine);
    return machine;
}

void machine_end(struct machine *machine, const struct notes *notes)
{
    double others_s = fmax(0, cores_busy_s() - machine_own_s() - machine->others_s);
    machine->busy_share =
        fmin(1, others_s / (parallel_clock_s() - machine->began_s) / (double)parallel_cores());
    if (machine->busy_share > BUSY_SHARE && others_s > LEAST_BUSY_S)
        note(notes, NOTE_WARNING,
             "the machine is busy: other programs took %.0f%% of the cores meanwhile, so the "
             "speeds are too low",
             100 * machine->busy_share);
}

void machine_print(const struct machine *machine)
{
    printf("host       %s, %zu cores\n", machine->processor, parallel_cores());
}

json_t *machine_json(const struct machine *machine)
{
    return json_pack("{ss sI sf}", "processor", machine->processor, "cores",
                     (json_int_t)parallel_cores(), "busy_share", machine->busy_share);
}

char *machine_make_folder(const char *parent, struct error *error)
{
    const char *place = parent ? parent : getenv("TMPDIR");
    if (!place || !place[0])
        place = "/tmp";
    char *folder = path_format(error, "%s/geotdoa-bench-XXXXXX", place);
    if (!folder || mkdtemp(folder))
        return folder;
    (void)FAIL_SYSTEM(error, "cannot make a folder in %s%s", place, parent ? "" : " (TMPDIR)");
    free(folder);
    return NULL;
}

double machine_sweep_folder(const char *path, bool erase)
{
    char *root = path ? strdup(path) : NULL;
    FTS *walk = root ? fts_open((char *[]){root, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, NULL) : NULL;
    double bytes = 0;
    for (const FTSENT *entry; walk && (entry = fts_read(walk));) {
        if (entry->fts_info == FTS_F)
            bytes += (double)entry->fts_statp->st_size;
        if (erase && entry->fts_info != FTS_D)
            remove(entry->fts_path);
    }
    if (walk)
        fts_close(walk);
    free(root);
    return bytes;
}
