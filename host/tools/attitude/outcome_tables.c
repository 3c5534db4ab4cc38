#include "host/tools/attitude/outcome.h"

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "core/geo/vec3.h"
#include "host/results/cells.h"

static void put_time(const struct outcome *outcome, double time_s, FILE *out)
{
    fputs(utc_format_short(outcome_utc(outcome, time_s)).text, out);
}

static void put_attitude(const struct outcome *outcome, FILE *out)
{
    fputs("time,qw,qx,qy,qz,sigma_x_rad,sigma_y_rad,sigma_z_rad,wx_rad_s,wy_rad_s,wz_rad_s,arc,"
          "bridged\n",
          out);
    for (const struct outcome_row *row = outcome->rows; row < outcome->rows + outcome->row_count;
         row++) {
        put_time(outcome, row->time_s, out);
        cells_write_numbers(out, &row->motion.attitude.w, 1, 10);
        cells_write_numbers(out, row->motion.attitude.v, 3, 10);
        cells_write_numbers(out, row->sigma_rad, 3, 8);
        cells_write_numbers(out, row->motion.rate_rad_s, 3, 10);
        fprintf(out, ",%zu,%d\n", row->arc, row->bridged);
    }
}

static void put_angles(const struct outcome *outcome, FILE *out)
{
    fputs("time,sun_deg,orbit_plane_deg,roll_deg,pitch_deg,yaw_deg,sunlight\n", out);
    for (size_t i = 0; i < outcome->row_count; i++) {
        const struct situation *at = &outcome->rows[i].situation;
        double angles[] = {at->sun_rad, at->plane_rad, at->roll_rad, at->pitch_rad, at->yaw_rad};
        for (size_t k = 0; k < ARRAY_LENGTH(angles); k++)
            angles[k] *= 180 / M_PI;
        put_time(outcome, outcome->rows[i].time_s, out);
        cells_write_numbers(out, angles, ARRAY_LENGTH(angles), 5);
        cells_write_numbers(out, &at->sunlight, 1, 3);
        fputc('\n', out);
    }
}

static void put_acceleration(const struct outcome *outcome, FILE *out)
{
    fputs("time,ax_m_s2,ay_m_s2,az_m_s2,a_m_s2\n", out);
    for (size_t i = 0; i < outcome->row_count; i++) {
        const double *acceleration_m_s2 = outcome->rows[i].situation.acceleration_m_s2;
        put_time(outcome, outcome->rows[i].time_s, out);
        cells_write_numbers(out, acceleration_m_s2, 3, 11);
        cells_write_numbers(out, (double[]){vec3_norm(acceleration_m_s2)}, 1, 11);
        fputc('\n', out);
    }
}

static void put_eclipses(const struct outcome *outcome, FILE *out)
{
    fputs("start,end,umbra_start,umbra_end,duration_s,cut\n", out);
    for (size_t i = 0; i < outcome->eclipse_count; i++) {
        const struct eclipse *at = &outcome->eclipses[i];
        double times_s[] = {at->from_s, at->to_s, at->umbra_from_s, at->umbra_to_s};
        for (size_t k = 0; k < ARRAY_LENGTH(times_s); k++)
            fprintf(out, "%s%s", k ? "," : "",
                    isnan(times_s[k]) ? "" : utc_format(outcome_utc(outcome, times_s[k]), 1).text);
        cells_write_numbers(out, (double[]){at->to_s - at->from_s}, 1, 1);
        fprintf(out, ",%d\n", at->cut);
    }
}

static void put_parameters(const struct outcome *outcome, FILE *out)
{
    fputs("step,arc,parameter,value,sigma,status\n", out);
    for (size_t i = 0; i < outcome->parameter_count; i++) {
        const struct outcome_parameter *row = &outcome->parameters[i];
        fprintf(out, "%s,", row->step);
        if (row->arc)
            fprintf(out, "%zu", row->arc);
        fprintf(out, ",%s", row->name);
        cells_write_numbers(out, (double[]){row->estimate.value, row->estimate.sigma}, 2,
                            row->decimals);
        fprintf(out, ",%s\n", row->unobservable ? "unobservable" : "ok");
    }
}

static void put_residuals(const struct outcome *outcome, FILE *out)
{
    fputs("time,model_x_nt,model_y_nt,model_z_nt,residual_x_nt,residual_y_nt,residual_z_nt,used\n",
          out);
    for (size_t i = 0; i < outcome->reconstruction->arc_count; i++) {
        const struct attitude_arc *arc = &outcome->reconstruction->arcs[i];
        for (size_t k = 0; arc->fit && k < arc->field.count; k++) {
            const struct field_residual *residual = &arc->fit->residuals[k];
            if (!residual->inside)
                continue;
            put_time(outcome, arc->field.at[k].time_s, out);
            cells_write_numbers(out, residual->model_nt, 3, 2);
            cells_write_numbers(out, residual->residual_nt, 3, 2);
            fprintf(out, ",%d\n", residual->used);
        }
    }
}

/* Without `put`, an earlier run's table is removed. */
static bool write_table(const struct outcome *outcome, const char *name,
                        void (*put)(const struct outcome *, FILE *), struct error *error)
{
    struct path_text path = path_print("%s/%s", outcome->request->out_dir, name);
    struct whole_file *file = put ? whole_file_create(path.text, error) : NULL;
    if (file)
        put(outcome, whole_file_stream(file));
    bool ok = put ? file && whole_file_commit(file, error) : path_remove(path.text, error);
    whole_file_destroy(&file);
    return ok;
}

bool outcome_write_tables(const struct outcome *outcome, struct error *error)
{
    return write_table(outcome, "attitude.csv", put_attitude, error) &&
           write_table(outcome, "parameters.csv", put_parameters, error) &&
           write_table(outcome, "residuals.csv", put_residuals, error) &&
           write_table(outcome, "angles.csv", put_angles, error) &&
           write_table(outcome, "eclipses.csv", put_eclipses, error) &&
           write_table(outcome, "acceleration.csv",
                       outcome->request->wants_acceleration ? put_acceleration : NULL, error);
}
