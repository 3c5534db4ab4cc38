/* Version 1 of skipped/ had no kind, and each version of averages/ has added a column. */
#include "host/results/migrate.h"

#include <stdlib.h>
#include <unistd.h>

#include "core/file/path.h"
#include "core/table/csv_row.h"
#include "core/table/table_cell.h"
#include "core/text/number.h"
#include "core/text/text_reader.h"
#include "host/results/provenance.h"
#include "host/results/skipped.h"

#define SKIPPED_HEADER_1 "station,file,member,reason,time"
#define AVERAGES_HEADER_1 "time,station,reference,tdoa_ns,sigma_ns,count,sd_ns"
#define AVERAGES_HEADER_2 AVERAGES_HEADER_1 ",delay_ns"
#define AVERAGES_HEADER_3 AVERAGES_HEADER_2 ",reopened"
enum { SKIPPED_COLUMNS_1 = 5 };
enum { AVERAGES_COLUMNS_1 = 7, AVERAGES_COLUMNS_2, AVERAGES_COLUMNS_3, AVERAGES_COLUMNS };

/* Which record names a delay_m, and the seconds for which it speaks. */
struct record_scope {
    enum { FIRST_RUN, LATER_RUN, RECEIPT } kind;
    struct utc_span span;
};

struct migration {
    const struct job *job;
    FILE *stream;
    struct csv_row row;
    struct recorded_delay { /* the delay_m that the day's tables were made with, oldest first */
        int station;
        struct dated_step step;
        struct record_scope record_scope;
    } * delays;
    size_t delay_count, delay_capacity;
    struct record_scope record_scope; /* that is being read */
    int section;                      /* the station whose keys are being read, or -1 */
    size_t tables;
};

/* Version 1 told the kinds apart by these words alone. */
static enum skip_kind kind_of_reason(const char *reason)
{
    static const struct {
        const char *start, *within;
        enum skip_kind kind;
    } kinds[] = {
        {"no partner", "", SKIP_ALONE},
        {"the leap second", "", SKIP_LEAP_SECOND},
        {"detected frame", "", SKIP_DETECTED},
        {"constant frame", "", SKIP_CONSTANT},
        {"correlator.band_hz", "", SKIP_CONSTANT},
        {"no row with", ": the correlation has no peak", SKIP_NO_PEAK},
        {"no row with", "too short for window", SKIP_MISFIT},
        {"no row with", "share too little signal", SKIP_MISFIT},
        {"no row with", "", SKIP_RATES},
        {"cannot be read", "", SKIP_UNREADABLE},
        {"a duplicate: the same", "", SKIP_UNWANTED},
        {"not a zip", "truncated", SKIP_DAMAGED},
        {"not a zip", "", SKIP_UNWANTED},
        {"a stray member", "", SKIP_UNWANTED},
        {"a tar that holds no", "", SKIP_UNWANTED},
        {"not an ordinary file", "", SKIP_UNWANTED},
        {"a link to a folder", "", SKIP_UNWANTED},
        {"holds frames of another transponder", "", SKIP_UNWANTED},
        {"the recording ends", "", SKIP_UNWANTED},
        {"core:metadata_only", "", SKIP_UNWANTED},
        {"no second's frame starts", "", SKIP_UNWANTED},
        {"a second burst", "", SKIP_UNWANTED},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++)
        if (strncmp(reason, kinds[i].start, strlen(kinds[i].start)) == 0 &&
            strstr(reason, kinds[i].within))
            return kinds[i].kind;
    return SKIP_DAMAGED;
}

/* Takes "VALUE", "TIME VALUE" or several of those between commas. */
static bool add_delays(struct migration *migration, int station, char *text, struct error *error)
{
    char *rest = NULL;
    for (char *step = strtok_r(text, ",;", &rest); station >= 0 && step;
         step = strtok_r(NULL, ",", &rest)) {
        char first[UTC_TEXT_SIZE], second[NUMBER_TEXT_SIZE];
        struct dated_step read = {utc_span_all().from, 0};
        int words = sscanf(step, "%39s %47s", first, second);
        if (words < 1 || (words == 2 && !utc_parse(first, &read.from, NULL)) ||
            !number_parse(words == 2 ? second : first, &read.value))
            continue;
        if (!ARRAY_RESERVE(migration->delays, migration->delay_capacity, migration->delay_count + 1,
                           error))
            return false;
        migration->delays[migration->delay_count++] =
            (struct recorded_delay){station, read, migration->record_scope};
    }
    return true;
}

/* A receipt has "station.NAME.delay_m", perhaps " at TIME", a tab and the value. */
static bool take_receipt_line(void *context, struct text_line *line, struct error *error)
{
    struct migration *migration = context;
    char *key = strstr(line->text, ".delay_m");
    if (!key || strncmp(line->text, "station.", strlen("station.")) != 0)
        return true;
    *key = '\0';
    key += strlen(".delay_m");
    return add_delays(
        migration, network_find_station(migration->job->network, line->text + strlen("station.")),
        *key == ' ' ? key + strlen(" at") : key, error);
}

/* The settings of a run leave out a delay_m of 0. */
static bool take_settings_line(void *context, struct text_line *line, struct error *error)
{
    struct migration *migration = context;
    struct utc_span span;
    if (provenance_parse_run(line->text, &span) && migration->delay_count > 0)
        migration->record_scope = (struct record_scope){LATER_RUN, span};
    if (strncmp(line->text, "[station ", strlen("[station ")) == 0) {
        line->text[line->length - 1] = '\0';
        migration->section =
            network_find_station(migration->job->network, line->text + strlen("[station "));
        return add_delays(migration, migration->section, (char[]){"0"}, error);
    }
    return strncmp(line->text, "delay_m = ", strlen("delay_m = ")) != 0 ||
           add_delays(migration, migration->section, line->text + strlen("delay_m = "), error);
}

/* The service leaves only its settings. A receipt also knows of a later change of delay_m. */
static bool read_delays(struct migration *migration, int32_t day, struct error *error)
{
    const char *out_dir = migration->job->out_dir;
    struct utc_text date = utc_format_day(day);
    struct path_text settings = path_print("%s/state/correlate/%s.ini", out_dir, date.text);
    struct path_text receipt = path_print("%s/state/receipts/correlate/%s.txt", out_dir, date.text);
    migration->delay_count = 0;
    migration->section = -1;
    migration->record_scope = (struct record_scope){FIRST_RUN, utc_span_all()};
    bool done = path_is_missing(settings.text) ||
                text_reader_each(settings.text, take_settings_line, migration, error);
    migration->record_scope = (struct record_scope){RECEIPT, utc_span_all()};
    return done && (path_is_missing(receipt.text) ||
                    text_reader_each(receipt.text, take_receipt_line, migration, error));
}

/* NaN if the receipt and a later run differ, since nothing says which of those came last. */
static double recorded_delay_m(const struct migration *migration, int station, struct utc time)
{
    const struct recorded_delay *run = NULL, *receipt = NULL;
    for (size_t i = 0; i < migration->delay_count; i++) {
        const struct recorded_delay *delay = &migration->delays[i];
        if (delay->station == station && utc_compare(delay->step.from, time) <= 0 &&
            utc_span_holds(delay->record_scope.span, time))
            *(delay->record_scope.kind == RECEIPT ? &receipt : &run) = delay;
    }
    if (receipt && run && run->record_scope.kind == LATER_RUN &&
        run->step.value != receipt->step.value)
        return NAN;
    if (receipt || run)
        return (receipt ? receipt : run)->step.value;
    return delay_assumed_m(&migration->job->network->stations[station], time);
}

static void put_delay(const struct migration *migration, char *const cells[])
{
    const struct network *network = migration->job->network;
    int station = network_find_station(network, table_cell_unguard(cells[1]));
    int reference = network_find_station(network, table_cell_unguard(cells[2]));
    struct utc time;
    if (station >= 0 && reference >= 0 && utc_parse(cells[0], &time, NULL)) {
        char text[NUMBER_TEXT_SIZE + 1];
        double ps = delay_ps(recorded_delay_m(migration, station, time),
                             recorded_delay_m(migration, reference, time));
        *(isnan(ps) ? text : number_put_fixed(text, ps / 1e3, 3)) = '\0';
        fputs(text, migration->stream);
    }
}

/* A line that is no whole row is copied as it is. */
static bool add_columns(struct migration *migration, struct text_reader *reader, bool of_averages,
                        size_t columns, struct error *error)
{
    fputs(of_averages ? AVERAGES_HEADER "\n" : SKIPPED_HEADER "\n", migration->stream);
    struct text_line line;
    enum read_result result;
    while ((result = text_reader_next(reader, &line, error)) == READ_OK) {
        fputs(line.text, migration->stream);
        if (!csv_row_cut(&migration->row, line.text, ',', error))
            return false;
        bool is_row = migration->row.count == columns;
        if (is_row)
            fputc(',', migration->stream);
        if (is_row && !of_averages) {
            fputs(skip_kind_names[kind_of_reason(migration->row.cells[3])], migration->stream);
        } else if (is_row && columns == AVERAGES_COLUMNS_1) {
            put_delay(migration, migration->row.cells);
        }
        for (size_t i = columns + 1; is_row && of_averages && i < AVERAGES_COLUMNS; i++)
            fputc(',', migration->stream);
        if (line.ended || is_row)
            fputc('\n', migration->stream);
    }
    return result == READ_END;
}

/* 0 unless the header is an old one. */
static size_t old_columns(const char *header, bool of_averages)
{
    if (!of_averages)
        return strcmp(header, SKIPPED_HEADER_1) == 0 ? SKIPPED_COLUMNS_1 : 0;
    return strcmp(header, AVERAGES_HEADER_1) == 0   ? AVERAGES_COLUMNS_1
           : strcmp(header, AVERAGES_HEADER_2) == 0 ? AVERAGES_COLUMNS_2
           : strcmp(header, AVERAGES_HEADER_3) == 0 ? AVERAGES_COLUMNS_3
                                                    : 0;
}

/* A reader that is past the header, or NULL unless that is an old one. */
static struct text_reader *open_old(const char *path, bool of_averages, size_t *columns)
{
    struct error unread;
    struct text_line header;
    struct text_reader *reader = text_reader_open(path, &unread);
    *columns = reader && text_reader_next(reader, &header, &unread) == READ_OK
                   ? old_columns(header.text, of_averages)
                   : 0;
    if (*columns == 0)
        text_reader_close(&reader);
    return reader;
}

/* A table that cannot be read is left for the stage that reads it to report. */
static bool migrate_table(struct migration *migration, const char *folder, int32_t day,
                          struct error *error)
{
    const char *out_dir = migration->job->out_dir;
    bool of_averages = strcmp(folder, AVERAGES_FOLDER) == 0;
    char *path = day == NO_DAY ? skipped_undated_path(out_dir, error)
                               : day_file_path(out_dir, folder, day, error);
    size_t columns = 0;
    struct text_reader *reader = path ? open_old(path, of_averages, &columns) : NULL;
    bool done = path && !reader;
    struct file_lock *lock =
        reader ? results_lock(out_dir, of_averages ? folder : TDOA_FOLDER, day, error) : NULL;
    text_reader_close(&reader);
    if (lock && (reader = open_old(path, of_averages, &columns))) {
        struct whole_file *draft = whole_file_create(path, error);
        migration->stream = draft ? whole_file_stream(draft) : NULL;
        done = draft && (!of_averages || read_delays(migration, day, error)) &&
               add_columns(migration, reader, of_averages, columns, error) &&
               (day_file_form(path) == COMPRESS_NONE
                    ? whole_file_commit(draft, error)
                    : day_file_commit(draft, out_dir, folder, day, COMPRESS_ZSTD, error));
        migration->tables += done;
        done = done || !error->of_system;
        whole_file_destroy(&draft);
    } else if (lock) {
        done = true;
    }
    text_reader_close(&reader);
    file_lock_release(&lock);
    free(path);
    return done;
}

/* The tables of another account are read as they are. */
static bool may_write(const char *out_dir)
{
    static const char *const parts[] = {".", "state", "state/lock", SKIPPED_FOLDER,
                                        AVERAGES_FOLDER};
    bool may = path_is_folder(out_dir);
    for (size_t i = 0; may && i < ARRAY_LENGTH(parts); i++) {
        struct path_text path = path_print("%s/%s", out_dir, parts[i]);
        may = access(path.text, W_OK) == 0 || path_is_missing(path.text);
    }
    return may;
}

bool results_migrate(const struct job *job, struct error *error)
{
    static const char *const folders[] = {SKIPPED_FOLDER, AVERAGES_FOLDER};
    if (job->dry_run || !may_write(job->out_dir))
        return true;
    struct migration migration = {.job = job};
    bool done = migrate_table(&migration, SKIPPED_FOLDER, NO_DAY, error);
    for (size_t k = 0; done && k < ARRAY_LENGTH(folders); k++) {
        struct day_set days = {0};
        struct error unlisted;
        day_file_list(job->out_dir, folders[k], utc_span_all(), &days, &unlisted);
        for (size_t i = 0; done && i < days.count; i++)
            done = migrate_table(&migration, folders[k], days.days[i], error);
        day_set_release(&days);
    }
    if (migration.tables > 0)
        note(job->notes, NOTE_INFO,
             "%s: tables of an earlier version that got their new last column: %zu", job->out_dir,
             migration.tables);
    free(migration.row.cells);
    free(migration.delays);
    return done;
}
