/* The records and tables of a result folder, as an earlier version may have left them. */
#include <stdlib.h>
#include <string.h>

#include "core/file/path.h"
#include "host/results/bin_reader.h"
#include "host/results/migrate.h"
#include "host/results/provenance.h"
#include "host/results/receipt.h"
#include "host/stages/orbit/clocks_file.h"
#include "host/stages/orbit/summary_file.h"
#include "tests/fuzz/targets/target.h"

#define RECEIPT "out/state/receipts/correlate/2016-06-12.txt"
#define SUMMARY "out/state/summaries/2016-06-12.csv"
#define CLOCKS "out/state/clocks/2016-06-12.csv"

enum { DAY = 16964 };

static void put_file(const char *path, const void *bytes, size_t size)
{
    struct error error;
    char *folder = strndup(path, (size_t)(strrchr(path, '/') - path));
    FILE *stream = folder && path_make_folders(folder, &error) ? fopen(path, "we") : NULL;
    assert(stream);
    fwrite(bytes, 1, size, stream);
    fclose(stream);
    free(folder);
}

/* The input's parts, between form feeds, are the files. */
static void put_files(const struct fuzz_input *input)
{
    static const char *const paths[] = {
        "out/state/correlate/2016-06-12.ini", RECEIPT, "out/skipped/2016-06-12.csv",
        "out/averages/2016-06-12.csv",        SUMMARY, CLOCKS};
    size_t at = 0;
    for (size_t i = 0; i < ARRAY_LENGTH(paths); i++) {
        size_t end = at;
        while (end < input->size && input->bytes[end] != '\f')
            end++;
        put_file(paths[i], input->bytes + at, end - at);
        at = end + (end < input->size);
    }
}

/* -1 if the averages are refused. */
static long count_averages(const struct network *network, struct error *error)
{
    struct bin_reader *reader = bin_reader_open_day("out", DAY, network, NULL, error);
    enum read_result result = READ_FAILED;
    long bins = 0;
    for (struct bin bin; reader && (result = bin_reader_next(reader, &bin, error)) == READ_OK;
         bins++)
        for (size_t i = 0; i < bin.count; i++)
            assert(isfinite(bin.baselines[i].tdoa_ns) && bin.baselines[i].sigma_ns > 0);
    bin_reader_close(&reader);
    return result == READ_END ? bins : -1;
}

bool fuzz_results(const struct fuzz_input *input, struct error *error)
{
    static const char settings[] = "[station a]\n[station b]\ndelay_m = 2\n";
    put_file("out/network.ini", settings, strlen(settings));
    put_files(input);
    struct network *network = network_load("out/network.ini", NULL, 0, NULL, error);
    assert(network);
    struct job job = {network, "out", utc_span_all(), .shards = 1};
    provenance_transponder(&job, (struct utc){DAY, 0});
    provenance_signal(&job, DAY);
    struct receipt receipt = receipt_start(error);
    if (receipt_read(RECEIPT, &receipt))
        assert(!manifest_compare(receipt.lists, receipt.lists).found);
    receipt_release(&receipt);
    struct summary summary = {.to = {UTC_DAY_S, 0}, .points.station_count = 2};
    if (summary_file_read(SUMMARY, true, &summary, error))
        for (size_t i = 0; i < summary.points.arrival_count; i++)
            assert(summary.points.arrivals[i].station < 2);
    summary_release(&summary);
    struct clock_cell cells[4] = {{0}};
    struct common_clocks common = {.clocks = {.span_count = 2, .station_count = 2, .cells = cells}};
    if (common_clocks_read(CLOCKS, &common, error))
        for (size_t i = 0; i < ARRAY_LENGTH(cells); i++)
            assert((cells[i].weight > 0) == (cells[i].satellites > 0));

    long before = count_averages(network, error);
    bool migrated = results_migrate(&job, error);
    long after = count_averages(network, error);
    assert(migrated && (before < 0 || after < 0 || after == before));
    network_destroy(&network);
    return after >= 0;
}
