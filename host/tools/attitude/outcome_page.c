#include "host/tools/attitude/outcome.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/geo/vec3.h"
#include "host/report/page/page.h"

enum { POINTS = 2000, ROOM = 2 * POINTS, LINES = 4 };

static const double degree_rad = M_PI / 180;

struct drawing {
    const struct outcome *outcome;
    struct page *page;
    size_t count;
    double x[ROOM], y[LINES][ROOM];
};

enum quantity { QUATERNION, SIGMA, RATE, AXIS, EULER, SUNLIGHT, ACCELERATION };

static double plot_time(const struct outcome *outcome, double time_s)
{
    struct utc time = outcome_utc(outcome, time_s);
    return (double)time.day * UTC_DAY_S + time.second;
}

static void add_point(struct drawing *drawing, double time_s, const double values[LINES])
{
    drawing->x[drawing->count] = plot_time(drawing->outcome, time_s);
    for (int i = 0; i < LINES; i++)
        drawing->y[i][drawing->count] = values ? values[i] : NAN;
    drawing->count++;
}

static void pick(const struct outcome_row *row, enum quantity quantity, double values[LINES])
{
    const struct situation *at = &row->situation;
    switch (quantity) {
    case QUATERNION:
        vec3_scale(1, row->motion.attitude.v, values);
        values[3] = row->motion.attitude.w;
        break;
    case SIGMA:
        vec3_scale(1e3, row->sigma_rad, values);
        break;
    case RATE:
        vec3_scale(1 / degree_rad, row->motion.rate_rad_s, values);
        break;
    case AXIS:
        vec3_scale(1 / degree_rad, (double[3]){at->sun_rad, at->plane_rad}, values);
        break;
    case EULER:
        vec3_scale(1 / degree_rad, (double[]){at->roll_rad, at->pitch_rad, at->yaw_rad}, values);
        break;
    case SUNLIGHT:
        values[0] = at->sunlight;
        break;
    case ACCELERATION:
        vec3_scale(1e6, at->acceleration_m_s2, values);
        values[3] = vec3_norm(values);
        break;
    }
}

/* `names` end with NULL. */
static void draw(const struct drawing *drawing, enum plot_style style, const char *const names[],
                 struct plot plot)
{
    struct plot_series series[LINES];
    for (size_t *i = &plot.series_count; names[*i]; ++*i)
        series[*i] = (struct plot_series){.name = names[*i],
                                          .style = style,
                                          .colour = *i,
                                          .count = drawing->count,
                                          .x = drawing->x,
                                          .y = drawing->y[*i]};
    plot.series = series;
    plot.x = (struct plot_axis){.label = "UTC", .scale = PLOT_TIME};
    page_plot(drawing->page, &plot);
}

static void draw_rows(struct drawing *drawing, enum quantity quantity, const char *const names[],
                      struct plot plot)
{
    const struct outcome_row *rows = drawing->outcome->rows;
    size_t count = drawing->outcome->row_count, stride = 1 + count / POINTS;
    drawing->count = 0;
    for (size_t i = 0; i < count; i += stride) {
        double values[LINES] = {0};
        pick(&rows[i], quantity, values);
        if (i && rows[i].arc != rows[i - stride].arc)
            add_point(drawing, rows[i].time_s, NULL);
        add_point(drawing, rows[i].time_s, values);
    }
    /* Lines would cross the plot wherever an angle wraps. */
    draw(drawing, quantity == EULER ? PLOT_DOTS : PLOT_LINE, names, plot);
}

static void gather_residuals(struct drawing *drawing)
{
    const struct reconstruction *found = drawing->outcome->reconstruction;
    size_t count = 0, seen = 0;
    for (size_t i = 0; i < found->arc_count; i++)
        count += found->arcs[i].fit ? found->arcs[i].fit->used : 0;
    drawing->count = 0;
    for (const struct attitude_arc *arc = found->arcs; arc < found->arcs + found->arc_count; arc++)
        for (size_t i = 0; arc->fit && i < arc->field.count; i++) {
            const struct field_residual *at = &arc->fit->residuals[i];
            const double *off = at->residual_nt;
            if (at->used && seen++ % (1 + count / POINTS) == 0)
                add_point(drawing, at->time_s, (double[LINES]){off[0], off[1], off[2]});
        }
}

static void put_summary(const struct outcome *outcome, struct page *page)
{
    double variance = 0, squares = 0, used = 0, wild = 0;
    for (size_t i = 0; i < outcome->row_count; i++)
        variance += vec3_dot(outcome->rows[i].sigma_rad, outcome->rows[i].sigma_rad);
    for (size_t i = 0; i < outcome->reconstruction->arc_count; i++) {
        const struct kinematic_fit *fit = outcome->reconstruction->arcs[i].fit;
        used += fit ? (double)fit->used : 0;
        wild += fit ? (double)fit->wild : 0;
        squares += fit ? (double)fit->used * fit->rms_nt * fit->rms_nt : 0;
    }
    page_verdict(page, outcome->warning_count ? PAGE_WARN : PAGE_GOOD,
                 "The attitude's sigma is %.2g rad rms%s",
                 sqrt(variance / (double)outcome->row_count),
                 outcome->warning_count ? "; read the warnings" : "");
    page_section(page, "Summary");
    page_fact(page, "Arcs", "%zu", outcome->reconstruction->arc_count);
    page_fact(page, "Field readings used", "%.0f", used);
    page_fact(page, "Wild readings", "%.0f", wild);
    page_fact(page, "Residual", "%.0f nT rms", sqrt(squares / used));
    page_fact(page, "Eclipses", "%zu", outcome->eclipse_count);
    for (size_t i = 0; i < outcome->warning_count; i++)
        page_finding(page, PAGE_WARN, "warning", "%s", outcome->warnings[i]);
}

static void put_plots(struct drawing *drawing)
{
    static const char *const axes[] = {"x", "y", "z", NULL};
    const struct attitude_request *request = drawing->outcome->request;
    const double *axis = request->body.axis, *point_m = request->body.point_m;
    page_section(drawing->page, "Attitude");
    draw_rows(drawing, QUATERNION, (const char *const[]){"qx", "qy", "qz", "qw", NULL},
              (struct plot){.title = "Quaternion", .y.label = "body to TEME"});
    draw_rows(drawing, RATE, axes,
              (struct plot){.title = "Rates", .half = true, .y.label = "degrees a second"});
    draw_rows(
        drawing, SIGMA, axes,
        (struct plot){.title = "Sigma", .half = true, .y.label = "about the body's axes, mrad"});
    gather_residuals(drawing);
    draw(drawing, PLOT_DOTS, axes,
         (struct plot){.title = "Field residuals",
                       .caption = "Measured less modelled, without wild readings. A pattern means "
                                  "an error that the model lacks.",
                       .y.label = "nT"});

    page_section(drawing->page, "Sun and orbit");
    page_paragraph(drawing->page, "The axis is (%g, %g, %g) in the body.", axis[0], axis[1],
                   axis[2]);
    draw_rows(drawing, AXIS, (const char *const[]){"from the Sun", "above the orbit's plane", NULL},
              (struct plot){.title = "The axis", .y.label = "degrees"});
    draw_rows(drawing, SUNLIGHT, (const char *const[]){"sunlight", NULL},
              (struct plot){
                  .title = "Eclipses", .height_px = 140, .y = {.label = "Sun in view", .high = 1}});
    draw_rows(drawing, EULER, (const char *const[]){"roll", "pitch", "yaw", NULL},
              (struct plot){.title = "In the orbital frame", .y.label = "degrees"});
    if (!request->wants_acceleration)
        return;
    page_section(drawing->page, "Residual acceleration");
    page_paragraph(drawing->page, "At (%g, %g, %g) m, with a Cd A/m of %g m²/kg.", point_m[0],
                   point_m[1], point_m[2], request->body.cd_area_over_mass_m2_kg);
    draw_rows(drawing, ACCELERATION, (const char *const[]){"x", "y", "z", "size", NULL},
              (struct plot){.title = "Acceleration", .y.label = "µm/s²"});
}

static void put_parameters(const struct outcome *outcome, struct page *page)
{
    static const char *const headings[] = {"parameter", "value", "sigma", "status"};
    page_section(page, "Parameters");
    for (size_t i = 0; i < outcome->parameter_count; i++) {
        const struct outcome_parameter *row = &outcome->parameters[i];
        if (i == 0 || row->arc != row[-1].arc || strcmp(row->step, row[-1].step) != 0) {
            if (row->arc)
                page_paragraph(page, "The fit of attitude, arc %zu:", row->arc);
            else
                page_paragraph(page, "The fit of %s:", row->step);
            page_table(page, headings, ARRAY_LENGTH(headings), 1);
        }
        page_cell(page, PAGE_PLAIN, "%s", row->name);
        page_number(page, row->estimate.value, row->decimals);
        page_number(page, row->estimate.sigma, row->decimals);
        page_cell(page, row->unobservable ? PAGE_WARN : PAGE_PLAIN, "%s",
                  row->unobservable ? "unobservable" : "ok");
    }
}

bool outcome_write_page(const struct outcome *outcome, struct error *error)
{
    char span[2 * UTC_TEXT_SIZE];
    snprintf(
        span, sizeof span, "%s to %s",
        utc_format(outcome_utc(outcome, outcome->rows[0].time_s), 0).text,
        utc_format(outcome_utc(outcome, outcome->rows[outcome->row_count - 1].time_s), 0).text);
    struct path_text path = path_print("%s/attitude.html", outcome->request->out_dir);
    struct drawing *drawing = array_create(1, sizeof *drawing, error);
    struct page *page = drawing ? page_create(path.text, "Attitude", span, error) : NULL;
    if (page) {
        drawing->outcome = outcome;
        drawing->page = page;
        put_summary(outcome, page);
        put_plots(drawing);
        put_parameters(outcome, page);
    }
    bool ok = page && page_commit(page, error);
    page_destroy(&page);
    free(drawing);
    return ok;
}
