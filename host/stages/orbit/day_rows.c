#include "host/stages/orbit/day_rows.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "host/results/day_file.h"
#include "host/results/tables.h"
#include "host/stages/downlink.h"

static bool add_reopening(struct day_rows *day, const struct bin *bin, int station,
                          struct error *error)
{
    if (!bin->reopened[station])
        return true;
    for (size_t i = day->reopening_count; i-- > 0 && day->reopenings[i].bin == day->bin_count;)
        if (day->reopenings[i].station == station)
            return true;
    if (!ARRAY_RESERVE(day->reopenings, day->reopening_capacity, day->reopening_count + 1, error))
        return false;
    day->reopenings[day->reopening_count++] = (struct reopening){day->bin_count, station};
    return true;
}

static bool add_bin(struct day_list *list, const struct bin *bin, struct error *error)
{
    if (list->count == 0 || list->days[list->count - 1].day != bin->time.day) {
        if (!ARRAY_RESERVE(list->days, list->capacity, list->count + 1, error))
            return false;
        list->days[list->count++] =
            (struct day_rows){.day = bin->time.day, .frequency_hz = bin->frequency_hz};
    }
    struct day_rows *day = &list->days[list->count - 1];
    size_t first = day->row_count;
    if (!ARRAY_RESERVE(day->bins, day->bin_capacity, day->bin_count + 1, error) ||
        !ARRAY_RESERVE(day->rows, day->row_capacity, first + bin->count, error) ||
        !ARRAY_RESERVE(day->sd_ns, day->sd_capacity, first + bin->count, error))
        return false;
    for (const struct baseline_delay *row = bin->baselines; row < bin->baselines + bin->count;
         row++)
        if (!add_reopening(day, bin, row->station, error) ||
            !add_reopening(day, bin, row->reference, error))
            return false;
    day->bins[day->bin_count++] = (struct day_bin){bin->time, first, bin->count};
    memcpy(day->rows + first, bin->baselines, bin->count * sizeof *day->rows);
    memcpy(day->sd_ns + first, bin->sd_ns, bin->count * sizeof *day->sd_ns);
    day->row_count += bin->count;
    return true;
}

bool day_list_read(struct day_list *list, struct bin_reader *reader, int32_t first, int32_t last,
                   struct error *error)
{
    struct bin bin;
    enum read_result result;
    while ((result = bin_reader_next(reader, &bin, error)) == READ_OK)
        if (bin.time.day >= first && bin.time.day <= last && !add_bin(list, &bin, error))
            return false;
    return result == READ_END;
}

bool day_list_read_averages(struct day_list *list, const struct job *job, const int32_t days[],
                            size_t count, int32_t own_day, struct error *error)
{
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        struct bin_reader *reader = bin_reader_open_day(
            job->out_dir, days[i], job->network, days[i] == own_day ? job->notes : NULL, error);
        ok = reader && day_list_read(list, reader, days[i], days[i], error);
        if (ok && list->count > 0 && list->days[list->count - 1].day == days[i])
            list->days[list->count - 1].frequency_hz = downlink_of_day_hz(job, days[i]);
        bin_reader_close(&reader);
    }
    return ok;
}

bool day_list_read_span(struct day_list *list, const struct job *job, int32_t first, int32_t last,
                        int32_t own_day, struct error *error)
{
    struct day_set days = {0};
    bool ok = day_file_list(job->out_dir, AVERAGES_FOLDER, (struct utc_span){{first, 0}, {last, 0}},
                            &days, error) &&
              day_list_read_averages(list, job, days.days, days.count, own_day, error);
    day_set_release(&days);
    return ok;
}

struct day_list day_list_within(const struct day_list *list, int32_t first, int32_t last)
{
    struct day_list part = {list->days, list->count, 0};
    for (; part.count > 0 && part.days->day < first; part.count--)
        part.days++;
    while (part.count > 0 && part.days[part.count - 1].day > last)
        part.count--;
    return part;
}

void day_list_drop_last(struct day_list *list)
{
    struct day_rows *last = &list->days[--list->count];
    free(last->bins);
    free(last->rows);
    free(last->sd_ns);
    free(last->reopenings);
}

void day_list_release(struct day_list *list)
{
    while (list->count > 0)
        day_list_drop_last(list);
    free(list->days);
    *list = (struct day_list){0};
}
