#include "host/stages/orbit/orbits_table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "core/table/table_reader.h"
#include "host/results/day_table.h"
#include "host/stages/orbit/cells.h"

#define RECORD_FORMAT "1"

/* A record is one row: the columns of orbits.csv, then what made it. One from fixes has more
 * columns, which the table gets if any day needs them. */
enum { TABLE_COLUMNS = 14, FORMAT = TABLE_COLUMNS, INPUT, READ_COLUMNS, FIXES_COLUMNS = 4 };

static const char *const columns[READ_COLUMNS + FIXES_COLUMNS] = {
    "epoch",
    "x_m",
    "y_m",
    "z_m",
    "vx_m_s",
    "vy_m_s",
    "vz_m_s",
    "sigma_r_m",
    "sigma_t_m",
    "sigma_n_m",
    "residual_rms_ns",
    "status",
    "cr_area_over_mass_m2_kg",
    "sigma_cr_area_over_mass_m2_kg",
    "format",
    "input",
    "residual_rms_m",
    "tle_residual_rms_m",
    "cd_area_over_mass_m2_kg",
    "sigma_cd_area_over_mass_m2_kg",
};

static void write_force(FILE *stream, const struct orbit *orbit, const double covariance[],
                        size_t force)
{
    cells_write_number(stream, orbit->forces.parameter[force], 6);
    cells_write_number(stream, sqrt(covariance[(6 + force) * (orbit_parameter_count(orbit) + 1)]),
                       6);
}

/* The first TABLE_COLUMNS. */
static void write_orbit(FILE *stream, struct utc epoch, const struct orbit *orbit,
                        const double covariance[], double residual_rms_ns, bool poor)
{
    double sigmas_m[3];
    orbit_sigmas_rtn(orbit, covariance, sigmas_m);
    fputs(utc_format(epoch, 0).text, stream);
    for (int k = 0; k < 6; k++)
        cells_write_number(stream, orbit->state[k], k < 3 ? 4 : 8);
    for (int k = 0; k < 3; k++)
        cells_write_number(stream, sigmas_m[k], 3);
    cells_write_number(stream, residual_rms_ns, 3);
    fputs(poor ? ",poor" : ",good", stream);
    write_force(stream, orbit, covariance, FORCE_PRESSURE);
}

static const char *eop_word(const struct orbit_settings *settings)
{
    return settings->eop && strcmp(settings->eop, EARTH_NO_EOP) == 0 ? "no" : "yes";
}

void orbit_record_write_fixes(FILE *stream, const struct fixes_record *record)
{
    const struct fix_fit *fit = record->fit;
    const struct orbit_settings *settings = record->settings;
    cells_write_names(stream, columns, READ_COLUMNS + FIXES_COLUMNS);
    fputs(",version,arc_from,arc_to,velocities,eop,gravity_degree,empirical,burns\n", stream);
    write_orbit(stream, record->epoch, &fit->orbit, fit->covariance, NAN, fit->doubt[0] != '\0');
    fputs("," RECORD_FORMAT ",fixes", stream);
    cells_write_number(stream, record->residual_rms_m, 3);
    cells_write_number(stream, record->tle_residual_rms_m, 1);
    if (fit->orbit.forces.in_air)
        write_force(stream, &fit->orbit, fit->covariance, FORCE_DRAG);
    else
        fputs(",,", stream);
    fprintf(stream, "," GEOTDOA_VERSION ",%s,%s,%s,%s,%d,%s,%s\n",
            utc_format(record->arc.from, 0).text, utc_format(record->arc.to, 0).text,
            fit->with_velocities ? "yes" : "no", eop_word(settings),
            fit->orbit.forces.gravity->degree, settings->empirical ? "yes" : "no",
            settings->burns ? "yes" : "no");
}

void orbit_record_write(FILE *stream, const struct orbit_record *record)
{
    const struct tdoa_fit *fit = record->fit;
    const struct orbit_settings *settings = record->settings;
    cells_write_names(stream, columns, READ_COLUMNS);
    fputs(",version,arc_from,arc_to,min_stations,troposphere,eop,max_sd_ns,bias_sigma_ns,"
          "clock_sigma_ns,clock_tau_s,model,empirical,find_burns,burns\n",
          stream);

    write_orbit(stream, record->epoch, &fit->orbit, fit->whole_covariance, record->residual_rms_ns,
                fit->doubt[0] != '\0');
    fprintf(stream, "," RECORD_FORMAT ",%s," GEOTDOA_VERSION ",%s,%s,%d,%s,%s",
            record->from_averages ? "averages" : "table", utc_format(record->arc.from, 0).text,
            utc_format(record->arc.to, 0).text, settings->min_stations,
            settings->troposphere == TROPOSPHERE_STANDARD ? "standard" : "none",
            eop_word(settings));
    cells_write_number(stream, settings->max_sd_ns, 3);
    cells_write_number(stream, settings->bias_sigma_ns, 3);
    cells_write_number(stream, settings->clock_sigma_ns, 3);
    cells_write_number(stream, settings->clock_tau_s, 0);
    fprintf(stream, ",%s,%s,%s,%s\n", settings->model == ORBIT_MODEL_FULL ? "full" : "original",
            settings->empirical ? "yes" : "no", settings->find_burns ? "yes" : "no",
            settings->burns ? "yes" : "no");
}

static bool is_whole(struct table_reader *reader, const char *path, struct error *error)
{
    enum read_result result = table_reader_next(reader, error);
    if (result != READ_OK)
        return result == READ_END && FAIL(error, "%s: it has no row", path);
    return strcmp(table_text(reader, FORMAT), RECORD_FORMAT) == 0 ||
           FAIL(error, "%s: its format is \"%s\", and this version reads " RECORD_FORMAT, path,
                table_text(reader, FORMAT));
}

/* A reader that stands on the record's row. */
static struct table_reader *open_record(const char *out_dir, int32_t day, struct error *error)
{
    char *path = day_table_path(out_dir, ORBIT_RECORDS_FOLDER, day, error);
    struct table_reader *reader =
        path ? table_reader_open(path, columns, READ_COLUMNS + FIXES_COLUMNS, READ_COLUMNS, error)
             : NULL;
    if (reader && !is_whole(reader, path, error))
        table_reader_close(&reader);
    free(path);
    return reader;
}

static bool is_from(const char *out_dir, int32_t day, const char *input)
{
    struct error unread;
    struct table_reader *reader = open_record(out_dir, day, &unread);
    bool matches = reader && strcmp(table_text(reader, INPUT), input) == 0;
    table_reader_close(&reader);
    return matches;
}

bool orbit_record_is_from_averages(const char *out_dir, int32_t day)
{
    return is_from(out_dir, day, "averages");
}

bool orbit_record_tells_eop(const char *out_dir, struct utc_span span, bool *oriented)
{
    static const char *const column[] = {"eop"};
    struct error unread;
    int32_t *days = NULL;
    size_t count = 0;
    bool listed = day_table_list(out_dir, ORBIT_RECORDS_FOLDER, span, &days, &count, &unread);
    char *path = listed && count > 0
                     ? day_table_path(out_dir, ORBIT_RECORDS_FOLDER, days[count - 1], &unread)
                     : NULL;
    struct table_reader *reader = path ? table_reader_open(path, column, 1, 1, &unread) : NULL;
    bool told = reader && table_reader_next(reader, &unread) == READ_OK;
    if (told)
        *oriented = strcmp(table_text(reader, 0), "no") != 0;
    table_reader_close(&reader);
    free(path);
    free(days);
    return told;
}

static bool copy_record(FILE *stream, const char *out_dir, int32_t day, size_t more,
                        struct error *error)
{
    struct table_reader *reader = open_record(out_dir, day, error);
    if (!reader)
        return false;
    for (size_t i = 0; i < TABLE_COLUMNS; i++)
        fprintf(stream, "%s%s", i ? "," : "", table_text(reader, i));
    for (size_t i = 0; i < more; i++)
        fprintf(stream, ",%s", table_text(reader, READ_COLUMNS + i));
    fputc('\n', stream);
    table_reader_close(&reader);
    return true;
}

static bool write_table(const char *path, const char *out_dir, const int32_t days[], size_t count,
                        const struct notes *notes, uint64_t *damaged, struct error *error)
{
    if (count == 0)
        return path_remove(path, error);
    struct whole_file *file = whole_file_create(path, error);
    if (!file)
        return false;
    size_t more = 0;
    for (size_t i = 0; i < count && !more; i++)
        more = is_from(out_dir, days[i], "fixes") ? FIXES_COLUMNS : 0;
    cells_write_names(whole_file_stream(file), columns, TABLE_COLUMNS);
    for (size_t i = 0; i < more; i++)
        fprintf(whole_file_stream(file), ",%s", columns[READ_COLUMNS + i]);
    fputc('\n', whole_file_stream(file));
    for (size_t i = 0; i < count; i++)
        if (!copy_record(whole_file_stream(file), out_dir, days[i], more, error)) {
            note(notes, NOTE_WARNING, "%s; orbits.csv lacks that day until it is fitted again",
                 error->text);
            ++*damaged;
        }
    bool ok = whole_file_commit(file, error);
    whole_file_destroy(&file);
    return ok;
}

bool orbits_table_merge(const char *out_dir, const struct notes *notes, uint64_t *damaged,
                        struct error *error)
{
    char *path = path_format(error, "%s/orbits.csv", out_dir);
    int32_t *days = NULL;
    size_t count;
    bool ok = path &&
              day_table_list(out_dir, ORBIT_RECORDS_FOLDER, utc_span_all(), &days, &count, error) &&
              write_table(path, out_dir, days, count, notes, damaged, error);
    free(days);
    free(path);
    return ok;
}
