/* Compressed text, tables, settings and run files, and with them numbers and times. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/settings/network.h"
#include "core/table/csv_row.h"
#include "core/table/table_cell.h"
#include "core/table/table_reader.h"
#include "core/text/byte_stream.h"
#include "core/text/number.h"
#include "core/text/text.h"
#include "host/tools/import/run_file.h"
#include "tests/fuzz/targets/target.h"

enum { UNPACKED_BYTES = 1 << 14 };

/* Whatever a name is, it must make one cell that is no formula, and one plain file name. */
static void check_name(const char *name)
{
    struct error error;
    assert(text_is_utf8(name, strlen(name)));
    char *cell = table_cell_create(name, &error), *file = path_safe_name(name, &error);
    struct csv_row row = {0};
    bool cut = cell && file && csv_row_cut(&row, cell, ',', &error);
    assert(cut && row.count == 1);
    assert(strspn(row.cells[0], "=+-@\t\r") == 0);
    assert(*file && *file != '.' && *file != '-' && !strpbrk(file, "/\\ $`;&|<>()'\"*?\n"));
    free(row.cells);
    free(file);
    free(cell);
}

static void check_number(double value)
{
    char text[NUMBER_TEXT_SIZE + 1];
    assert(isfinite(value));
    *number_put_exact(text, value) = '\0';
    assert(strtod(text, NULL) == value);
    *number_put_fixed(text, value, 3) = '\0';
    assert(strtod(text, NULL) == number_as_printed(value, 3));
}

static void check_time(struct utc time)
{
    struct utc again;
    bool parsed = utc_parse(utc_format(time, 9).text, &again, NULL);
    assert(parsed && time.second >= 0 && time.second < UTC_DAY_S + 1);
    assert(time.second >= UTC_DAY_S || fabs(utc_difference_s(time, again)) < 1e-9);
}

static bool unpack(const char *path, size_t step, uint8_t *bytes, size_t *size, struct error *error)
{
    struct byte_stream *stream = byte_stream_open(path, error);
    bool read = stream != NULL;
    *size = 0;
    for (size_t got = step; read && got == step && *size < UNPACKED_BYTES; *size += got)
        read = byte_stream_read(stream, bytes + *size, step, &got, error);
    byte_stream_close(&stream);
    return read;
}

bool fuzz_compressed(const struct fuzz_input *input, struct error *error)
{
    uint8_t whole[UNPACKED_BYTES], pieces[UNPACKED_BYTES];
    size_t whole_size, pieces_size;
    if (!unpack(input->path, UNPACKED_BYTES, whole, &whole_size, error))
        return false;
    bool read = unpack(input->path, 4, pieces, &pieces_size, error);
    assert(read && pieces_size == whole_size && memcmp(whole, pieces, whole_size) == 0);
    return true;
}

bool fuzz_table(const struct fuzz_input *input, struct error *error)
{
    enum { TIME, STATION, TDOA, SIGMA, MOST_ROWS = 100 };
    static const char *const names[] = {"time", "station", "tdoa_ns", "sigma_ns"};
    struct table_reader *reader =
        table_reader_open_typed(input->path, names, ARRAY_LENGTH(names), SIGMA, NULL, error);
    enum read_result result = reader ? READ_OK : READ_FAILED;
    bool whole = true;
    for (size_t n = 0; n < MOST_ROWS && result == READ_OK; n++) {
        result = table_reader_next(reader, error);
        if (result != READ_OK)
            break;
        if (table_leaves_out_row(reader))
            continue;
        check_name(table_text(reader, STATION));
        struct utc time;
        if (table_time(reader, TIME, &time, error))
            check_time(time);
        else
            whole = false;
        for (size_t column = TDOA; column <= SIGMA; column++) {
            double value;
            if (table_number(reader, column, &value, error))
                check_number(value);
            else
                whole = false;
        }
    }
    table_reader_close(&reader);
    return whole && result != READ_FAILED;
}

/* What is written of a network must load as the same stations. */
static void check_copy(const struct network *network)
{
    static const char path[] = "copy.ini";
    struct error error;
    remove(path);
    FILE *stream = fopen(path, "we");
    assert(stream);
    bool written = network_write(network, ".", stream, &error);
    fclose(stream);
    if (!written)
        return;
    struct network *copy = network_load(path, NULL, 0, NULL, &error);
    assert(copy && copy->station_count == network->station_count);
    for (size_t n = 0; n < copy->station_count; n++)
        assert(strcmp(copy->stations[n].name, network->stations[n].name) == 0);
    network_destroy(&copy);
}

bool fuzz_settings(const struct fuzz_input *input, struct error *error)
{
    struct network *network = network_load(input->path, NULL, 0, NULL, error);
    if (!network)
        return false;
    for (size_t n = 0; n < network->station_count; n++) {
        assert(network_find_station(network, network->stations[n].name) == (int)n);
        check_name(network->stations[n].name);
    }
    check_copy(network);
    network_destroy(&network);
    return true;
}

bool fuzz_run_file(const struct fuzz_input *input, struct error *error)
{
    struct run_file run;
    bool read = run_file_read(input->path, &run, NULL, error);
    assert(!read ||
           (run.offset + run.window <= run.samples && run.station_count >= 2 &&
            run.interpolation <= LIMIT_INTERPOLATION && run.only < (int)run.station_count));
    run_file_release(&run);
    return read;
}
