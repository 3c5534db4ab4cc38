#include "host/stages/orbit/orbits_table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/table/table_reader.h"
#include "host/results/cells.h"
#include "host/results/day_table.h"
#include "od/motion/mean_elements.h"

#define RECORD_FORMAT "1"

/* A record is one row: the columns of orbits.csv, what the orbit was fitted to, the further columns
 * that the table gets if any day is from fixes, the columns of elements.csv, and what a reader of
 * the orbit needs to know. The settings are in the day's receipt. */
enum { TABLE_COLUMNS = 14, FORMAT = TABLE_COLUMNS, INPUT, READ_COLUMNS, FIXES_COLUMNS = 4 };
enum { ELEMENTS = READ_COLUMNS + FIXES_COLUMNS, COLUMNS = ELEMENTS + MEAN_ELEMENTS };

static const char *const columns[COLUMNS] = {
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
    "longitude_deg",
    "drift_deg_day",
    "ex",
    "ey",
    "ix_deg",
    "iy_deg",
};

static void write_force(FILE *stream, const struct orbit *orbit, const double covariance[],
                        size_t force)
{
    cells_write_number(stream, orbit->forces.parameter[force], 6);
    cells_write_number(stream, sqrt(covariance[(6 + force) * (orbit_parameter_count(orbit) + 1)]),
                       6);
}

/* Empty where they cannot be had. */
static void write_elements(FILE *stream, const struct fitted_orbit *fitted)
{
    const struct earth *earth = fitted->setup->earth;
    double elements[MEAN_ELEMENTS];
    bool found =
        mean_elements(earth, fitted->orbit,
                      earth_tai(earth, (struct utc){fitted->day, UTC_DAY_S / 2.0}), elements);
    for (int k = 0; k < MEAN_ELEMENTS; k++)
        cells_write_number(stream, found ? elements[k] : NAN, k == MEAN_EX || k == MEAN_EY ? 9 : 7);
}

void orbit_record_write(FILE *stream, const struct fitted_orbit *fitted)
{
    const struct orbit *orbit = fitted->orbit;
    const char *eop = fitted->setup->network->orbit.eop;
    double sigmas_m[3];
    double covariance[ORBIT_PARAMETERS][ORBIT_PARAMETERS];
    fitted_orbit_covariance(fitted, covariance);
    orbit_sigmas_rtn(orbit, (double *)covariance, ORBIT_PARAMETERS, sigmas_m);
    cells_write_names(stream, columns, COLUMNS);
    fputs(",version,arc_from,arc_to,eop\n", stream);
    fputs(utc_format(earth_utc(fitted->setup->earth, orbit->epoch), 0).text, stream);
    cells_write_numbers(stream, orbit->state, 3, 4);
    cells_write_numbers(stream, orbit->state + 3, 3, 8);
    cells_write_numbers(stream, sigmas_m, 3, 3);
    cells_write_number(stream, fitted->residual_rms_ns, 3);
    fputs(*fitted->doubt ? ",poor" : ",good", stream);
    write_force(stream, orbit, fitted->covariance, FORCE_PRESSURE);
    fprintf(stream, "," RECORD_FORMAT ",%s", fitted->input);
    cells_write_number(stream, fitted->residual_rms_m, 3);
    cells_write_number(stream, fitted->tle_residual_rms_m, 1);
    if (orbit->forces.in_air)
        write_force(stream, orbit, fitted->covariance, FORCE_DRAG);
    else
        fputs(",,", stream);
    write_elements(stream, fitted);
    fprintf(stream, "," GEOTDOA_VERSION ",%s,%s,%s\n", utc_format(fitted->span.from, 0).text,
            utc_format(fitted->span.to, 0).text,
            eop && strcmp(eop, EARTH_NO_EOP) == 0 ? "no" : "yes");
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
    char *path = day_file_path(out_dir, ORBIT_RECORDS_FOLDER, day, error);
    struct table_reader *reader =
        path ? table_reader_open(path, columns, COLUMNS, READ_COLUMNS, error) : NULL;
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
    struct day_set days = {0};
    bool listed = day_file_list(out_dir, ORBIT_RECORDS_FOLDER, span, &days, &unread);
    char *path = listed && days.count > 0 ? day_file_path(out_dir, ORBIT_RECORDS_FOLDER,
                                                          days.days[days.count - 1], &unread)
                                          : NULL;
    struct table_reader *reader = path ? table_reader_open(path, column, 1, 1, &unread) : NULL;
    bool told = reader && table_reader_next(reader, &unread) == READ_OK;
    if (told)
        *oriented = strcmp(table_text(reader, 0), "no") != 0;
    table_reader_close(&reader);
    free(path);
    day_set_release(&days);
    return told;
}

static bool copy_record(FILE *stream, FILE *elements, const char *out_dir, int32_t day, size_t more,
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
    if (*table_text(reader, ELEMENTS)) {
        fputs(utc_format((struct utc){day, UTC_DAY_S / 2.0}, 0).text, elements);
        for (size_t i = ELEMENTS; i < COLUMNS; i++)
            fprintf(elements, ",%s", table_text(reader, i));
        fputc('\n', elements);
    }
    table_reader_close(&reader);
    return true;
}

static bool write_table(const char *out_dir, const struct day_set *days, const struct notes *notes,
                        uint64_t *damaged, struct error *error)
{
    if (days->count == 0)
        return results_file_remove(error, "%s/orbits.csv", out_dir) &&
               results_file_remove(error, "%s/elements.csv", out_dir);
    struct whole_file *file = results_file_create(error, "%s/orbits.csv", out_dir);
    struct whole_file *elements =
        file ? results_file_create(error, "%s/elements.csv", out_dir) : NULL;
    if (!elements) {
        whole_file_destroy(&file);
        return false;
    }
    fputs("epoch,", whole_file_stream(elements));
    cells_write_names(whole_file_stream(elements), columns + ELEMENTS, MEAN_ELEMENTS);
    fputc('\n', whole_file_stream(elements));
    size_t more = 0;
    for (size_t i = 0; i < days->count && !more; i++)
        more = is_from(out_dir, days->days[i], "fixes") ? FIXES_COLUMNS : 0;
    cells_write_names(whole_file_stream(file), columns, TABLE_COLUMNS);
    for (size_t i = 0; i < more; i++)
        fprintf(whole_file_stream(file), ",%s", columns[READ_COLUMNS + i]);
    fputc('\n', whole_file_stream(file));
    for (size_t i = 0; i < days->count; i++)
        if (!copy_record(whole_file_stream(file), whole_file_stream(elements), out_dir,
                         days->days[i], more, error)) {
            note(notes, NOTE_WARNING, "%s; orbits.csv lacks that day until it is fitted again",
                 error->text);
            ++*damaged;
        }
    bool ok = results_file_finish(file, error) && whole_file_commit(elements, error);
    whole_file_destroy(&elements);
    return ok;
}

bool orbits_table_merge(const char *out_dir, const struct notes *notes, uint64_t *damaged,
                        struct error *error)
{
    struct day_set days = {0};
    bool ok = day_file_list(out_dir, ORBIT_RECORDS_FOLDER, utc_span_all(), &days, error) &&
              write_table(out_dir, &days, notes, damaged, error);
    day_set_release(&days);
    return ok;
}
