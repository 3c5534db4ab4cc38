/* The verification set of Vallado, Crawford, Hujsak and Kelso (2006). */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/formats/tle.h"
#include "tests/support/check.h"

struct vector_case {
    struct element_set set;
    double stop_minutes, step_minutes;
};

/* Its made-up sets keep the checksums of those that they were made from, so these are cut off. */
static bool read_case(FILE *file, struct vector_case *found)
{
    char line[256];
    struct error error;
    while (fgets(line, sizeof line, file)) {
        int kind = tle_line_kind(line);
        if (kind == 0)
            continue;
        line[TLE_COLUMNS - 1] = '\0';
        CHECK_OK(tle_parse_line(line, kind, &found->set, &error), error);
        if (kind == 1)
            continue;
        char *rest = line + TLE_COLUMNS;
        strtod(rest, &rest);
        found->stop_minutes = strtod(rest, &rest);
        found->step_minutes = strtod(rest, &rest);
        return true;
    }
    return false;
}

/* The published rows end where the authors' program gave these errors. */
static enum sgp4_status published_error(const struct vector_case *found)
{
    static const int errors[][2] = {{22312, 1}, {28350, 1}, {28872, 6},
                                    {29141, 6}, {33333, 4}, {33334, 3}};
    for (size_t i = 0; i < ARRAY_LENGTH(errors); i++)
        if (errors[i][0] == found->set.identity.number)
            return (enum sgp4_status)errors[i][1];
    return found->stop_minutes > 1e6 ? SGP4_DECAYED : SGP4_OK;
}

struct tally {
    int cases, rows, errors;
    double position_m, velocity_m_s; /* the worst */
};

static void check_case(const struct vector_case *found, FILE *results, struct tally *tally)
{
    struct sgp4 model;
    sgp4_prepare(&found->set.elements, &model);
    enum sgp4_status expected = published_error(found);
    char line[512];
    double minutes = 0, state[6];
    while (fgets(line, sizeof line, results) && !strstr(line, "xx")) {
        /* This one fails at its epoch, where the file repeats the previous case's last row. */
        if (expected == SGP4_PERTURBED_ECCENTRICITY) {
            minutes = -found->step_minutes;
            continue;
        }
        char *rest = line;
        double published[6];
        minutes = strtod(rest, &rest);
        for (int k = 0; k < 6; k++)
            published[k] = 1000 * strtod(rest, &rest);
        assert_int_equal(sgp4_state(&model, minutes, state), SGP4_OK);
        double position_m = vec3_distance(state, published);
        double velocity_m_s = vec3_distance(state + 3, published + 3);
        if (!(position_m < 1e-3 && velocity_m_s < 2e-6))
            fail_msg("%d at %g minutes: %g m, %g m/s", found->set.identity.number, minutes,
                     position_m, velocity_m_s);
        tally->position_m = fmax(tally->position_m, position_m);
        tally->velocity_m_s = fmax(tally->velocity_m_s, velocity_m_s);
        tally->rows++;
    }
    if (expected == SGP4_OK)
        CHECK_NEAR(minutes, found->stop_minutes, 1e-6);
    else
        assert_int_equal(sgp4_state(&model, minutes + found->step_minutes, state), expected);
    tally->errors += expected != SGP4_OK;
    tally->cases++;
}

static void states_and_errors_are_those_published(void **state)
{
    (void)state;
    FILE *sets = fopen(test_data_path("orbit-public/sgp4/SGP4-VER.TLE").text, "r");
    FILE *results = fopen(test_data_path("orbit-public/sgp4/tcppver.out").text, "r");
    char opening[64];
    assert_true(sets && results && fgets(opening, sizeof opening, results));
    struct tally tally = {0};
    struct vector_case found = {0};
    while (read_case(sets, &found))
        check_case(&found, results, &tally);
    fclose(sets);
    fclose(results);
    print_message("%d states within %.3f mm and %.4f mm/s; %d errors\n", tally.rows,
                  1000 * tally.position_m, 1000 * tally.velocity_m_s, tally.errors);
    assert_int_equal(tally.cases, 33);
    assert_int_equal(tally.errors, 7);
}

static void elements_that_make_no_orbit_give_a_status(void **state)
{
    (void)state;
    static const struct {
        struct sgp4_elements elements;
        enum sgp4_status status;
    } cases[] = {
        {{.mean_motion_rev_day = 0}, SGP4_MEAN_MOTION},
        {{.mean_motion_rev_day = -1}, SGP4_MEAN_MOTION},
        {{.mean_motion_rev_day = 2, .eccentricity = 1.5}, SGP4_MEAN_ECCENTRICITY},
        {{.mean_motion_rev_day = 2, .eccentricity = NAN}, SGP4_MEAN_ECCENTRICITY},
        {{.mean_motion_rev_day = 20}, SGP4_DECAYED},
        {{.mean_motion_rev_day = 15, .inclination_deg = 180}, SGP4_OK},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct sgp4 model;
        double teme[6];
        sgp4_prepare(&cases[i].elements, &model);
        assert_int_equal(sgp4_state(&model, 10, teme), cases[i].status);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(states_and_errors_are_those_published),
        cmocka_unit_test(elements_that_make_no_orbit_give_a_status),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
