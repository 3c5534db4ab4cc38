/* The orbit formats and the Earth's models. What a reader takes must be finite, and so must the
 * states that follow from it without a propagator. */
#include <math.h>
#include <stdlib.h>

#include "od/attitude/igrf.h"
#include "od/earth/eop_file.h"
#include "od/formats/catalogue.h"
#include "od/formats/eop_note.h"
#include "od/formats/icgem.h"
#include "od/formats/intelsat.h"
#include "od/formats/oem.h"
#include "od/formats/omm.h"
#include "od/formats/opm.h"
#include "od/formats/sp3.h"
#include "od/formats/tdm.h"
#include "od/formats/tle.h"
#include "od/motion/interpolation.h"
#include "tests/fuzz/targets/target.h"

static void check_finite(const double values[], size_t count)
{
    for (size_t n = 0; n < count; n++)
        assert(isfinite(values[n]));
}

static bool check_elements(bool read, struct element_sets *list, struct error *error)
{
    read = read && element_sets_choose(list, NULL, error);
    for (size_t n = 0; read && n < list->count; n++) {
        struct sgp4 model;
        double state[6];
        sgp4_prepare(&list->sets[n].elements, &model);
        if (sgp4_survive(&model, 1500, &(struct sgp4_life){0}) == SGP4_OK &&
            sgp4_state(&model, 1500, state) == SGP4_OK)
            check_finite(state, 6);
        struct tle_text text;
        struct element_set again = {0};
        if (tle_format(&list->sets[n], &text, error)) {
            bool parsed = tle_parse_line(text.lines[0], 1, &again, error) &&
                          tle_parse_line(text.lines[1], 2, &again, error);
            assert(parsed);
        }
    }
    free(list->sets);
    return read;
}

bool fuzz_tle(const struct fuzz_input *input, struct error *error)
{
    struct element_sets list = {0};
    return check_elements(tle_read(input->path, &list, NULL, error), &list, error);
}

bool fuzz_omm(const struct fuzz_input *input, struct error *error)
{
    struct element_sets list = {0};
    return check_elements(omm_read(input->path, &list, NULL, error), &list, error);
}

bool fuzz_opm(const struct fuzz_input *input, struct error *error)
{
    struct opm opm;
    enum axes axes;
    if (!opm_read(input->path, input->earth, &opm, &axes, error))
        return false;
    check_finite(opm.orbit.state, 6);
    check_finite(opm.orbit.forces.parameter, FORCE_PARAMETERS);
    for (size_t n = 0; n < opm.orbit.burn_count; n++)
        check_finite(opm.orbit.burns[n].dv_m_s, 3);
    opm_release(&opm);
    return true;
}

static bool check_states(state_file_reader *read_states, const char *satellite,
                         const struct fuzz_input *input, struct error *error)
{
    enum { PROBES = 6 };
    struct state_file file = {.path = input->path,
                              .satellite = satellite,
                              .earth = input->earth,
                              .with_covariance = true};
    struct tai times[PROBES];
    bool read = read_states(&file, error);
    for (size_t n = 0; read && n < PROBES; n++) {
        const struct state_segment *segment = &file.table.segments[n % file.table.segment_count];
        times[n] = tai_add_s(segment->from, tai_difference_s(segment->to, segment->from) *
                                                (double)n / (PROBES - 1));
    }
    struct interpolation *made =
        read ? interpolation_create(&file.table, input->path, input->earth, NULL, error) : NULL;
    read = made != NULL;
    for (size_t n = 0; read && n < PROBES; n++) {
        double state[6];
        if (interpolation_state(made, times[n], state, error))
            check_finite(state, 6);
    }
    interpolation_destroy(&made);
    free(file.covariances);
    state_table_release(&file.table);
    return read;
}

bool fuzz_oem(const struct fuzz_input *input, struct error *error)
{
    return check_states(oem_read, NULL, input, error);
}

bool fuzz_sp3(const struct fuzz_input *input, struct error *error)
{
    return check_states(sp3_read, input->size % 2 ? "C01" : NULL, input, error);
}

bool fuzz_intelsat(const struct fuzz_input *input, struct error *error)
{
    return check_states(intelsat_read, NULL, input, error);
}

static bool take_segment(void *context, const struct tdm_segment *segment, struct error *error)
{
    (void)context;
    (void)error;
    assert(segment->count > 0 && *segment->station && *segment->reference);
    for (size_t n = 0; n < segment->count; n++)
        assert(fabs(segment->points[n].tdoa_ns) <= 1e9);
    return true;
}

bool fuzz_tdm(const struct fuzz_input *input, struct error *error)
{
    static const struct leap_seconds leaps = {2, {{16617, 36}, {17167, 37}}};
    struct tdm_summary summary;
    return tdm_read(input->path, &leaps, take_segment, NULL, &summary, error);
}

bool fuzz_catalogue(const struct fuzz_input *input, struct error *error)
{
    struct catalogue_state *states;
    size_t count;
    if (!catalogue_read_states(input->path, NULL, &states, &count, error))
        return false;
    for (size_t n = 0; n < count; n++) {
        check_finite(states[n].state, 6);
        assert(n == 0 || utc_compare(states[n - 1].epoch, states[n].epoch) < 0);
    }
    free(states);
    return true;
}

/* Takes `earth`, and says whether there is one. */
static bool check_earth(struct earth *earth, struct utc time)
{
    for (int days = -400; earth && days <= 400; days += 200) {
        struct earth_orientation at =
            earth_orientation_at(earth, earth_tai(earth, (struct utc){time.day + days, 1000}));
        check_finite((double[]){at.ut1_minus_tai_s, at.pole_x_rad, at.pole_y_rad, at.ut1_sigma_s,
                                at.pole_sigma_rad},
                     5);
    }
    bool made = earth != NULL;
    earth_destroy(&earth);
    return made;
}

bool fuzz_eop(const struct fuzz_input *input, struct error *error)
{
    struct eop_rows rows;
    struct earth *earth = eop_file_read(input->path, &rows, error)
                              ? earth_create_from_rows(input->path, rows.all, rows.count, error)
                              : NULL;
    struct utc time = earth ? rows.all[rows.count / 2].time : (struct utc){0};
    free(rows.all);
    return check_earth(earth, time);
}

bool fuzz_eop_note(const struct fuzz_input *input, struct error *error)
{
    struct earth *earth;
    return eop_note_read(input->path, &earth, error) &&
           (!earth || check_earth(earth, (struct utc){16964, 0}));
}

bool fuzz_icgem(const struct fuzz_input *input, struct error *error)
{
    struct icgem *model = icgem_read(input->path, NULL, error);
    if (!model)
        return false;
    struct gravity_field *field = icgem_field(model, (struct utc){18000, 0}, 6.7e6, error);
    for (int place = 0; field && place < gravity_place(field->degree + 1, 0); place++)
        check_finite(field->coefficients[place], 2);
    free(field);
    icgem_destroy(&model);
    return true;
}

bool fuzz_igrf(const struct fuzz_input *input, struct error *error)
{
    struct igrf *igrf = igrf_read(input->path, NULL, error);
    bool read = igrf && igrf_check_year(igrf, 2007.5, NULL, error);
    if (read) {
        double field_nt[3];
        igrf_field(igrf, 2007.5, (double[]){5e6, 3e6, 4e6}, field_nt);
        check_finite(field_nt, 3);
    }
    igrf_destroy(&igrf);
    return read;
}
