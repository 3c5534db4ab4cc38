#include "tests/support/check.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/random.h"
#include "core/file/path.h"
#include "core/settings/keys.h"

static const struct utc change = {16407, 45331}; /* 2014-12-03T12:35:31Z */

static struct network *try_load(void **state, const char *text, const char *override,
                                struct error *error)
{
    struct test_path path = test_folder_write(state, "n.ini", text, strlen(text));
    return network_load(path.text, &override, override != NULL, NULL, error);
}

static struct network *load(void **state, const char *text, const char *override)
{
    struct error error;
    struct network *network = try_load(state, text, override, &error);
    CHECK_OK(network, error);
    return network;
}

static void check_refused(void **state, const char *text, const char *override, const char *message)
{
    struct error error;
    assert_null(try_load(state, text, override, &error));
    CHECK_CONTAINS(error.text, message);
    assert_int_equal(error.kind, ERROR_USAGE);
}

static void check_written(const struct network *network, const char *folder, const char *expected)
{
    char text[2048] = "";
    struct error error;
    FILE *stream = fmemopen(text, sizeof text, "w");
    CHECK_OK(network_write(network, folder, stream, &error), error);
    fclose(stream);
    assert_string_equal(text, expected);
}

static void defaults(void **state)
{
    struct network *network = load(state, "[station a]\n", NULL);
    const struct correlator_settings *correlator = &network->correlator;
    const struct orbit_settings *orbit = &network->orbit;
    const struct station *station = &network->stations[0];
    const double pairs[][2] = {{correlator->samples, 10240},
                               {dated_at(&correlator->window, change), 8090},
                               {dated_at(&correlator->offset, change), 1066},
                               {correlator->interpolation, 2},
                               {correlator->baselines_of, -1},
                               {correlator->search, SEARCH_FULL},
                               {correlator->backend, BACKEND_AUTO},
                               {network->average.bin_s, 60},
                               {network->average.min_q, 3},
                               {network->average.min_count, 10},
                               {orbit->arc_days, 0},
                               {orbit->min_stations, 3},
                               {orbit->min_hours, 18},
                               {orbit->min_minutes, 720},
                               {orbit->bias_sigma_ns, 30},
                               {orbit->clock_sigma_ns, 3},
                               {orbit->clock_tau_s, 10800},
                               {orbit->predict_days, 7},
                               {orbit->model, ORBIT_MODEL_FULL},
                               {orbit->troposphere, TROPOSPHERE_STANDARD},
                               {network->satellite.norad, 0},
                               {station->id, -1},
                               {dated_at(&station->rate_ratio, change), 1},
                               {dated_at(&station->delay_m, change), 0},
                               {dated_at(&station->invert, change), 0}};
    for (size_t i = 0; i < ARRAY_LENGTH(pairs); i++)
        CHECK_NEAR(pairs[i][0], pairs[i][1], 0);
    assert_string_equal(correlator->device, "auto");
    assert_true(isnan(orbit->max_sd_ns) && isnan(station_place(station, change).height_m));
    assert_false(station->rate_ratio.given);

    struct error error;
    assert_false(network_require_archives(network, &error));
    CHECK_CONTAINS(error.text, "[station a] has no archive");
    assert_false(network_require_geometry(network, &error));
    CHECK_CONTAINS(error.text, "[satellite] has no longitude_deg");
    network_destroy(&network);
}

static const char clean[] = "[satellite]\nname = \"Sat ;1\"\n\n"
                            "[correlator]\noffset = 1066, 2014-12-03T12:35:31Z auto\n"
                            "baselines = Київ 1.2\nbackend = clfft\n\n"
                            "[station Київ 1.2]\nlatitude_deg = 50.001\narchive = my data/Київ\n"
                            "rate_ratio = 1\ndelay_m = 0.5, 2014-12-03T12:35:31Z 13.9\n"
                            "invert = yes\n";

static void saved_forms_read_alike(void **state)
{
    const char *const texts[] = {
        clean,
        "\ufeffOur network\r\n\r\n[ Satellite ] ; remark\r\n\tNAME\t=\t'Sat ;1'\t# remark\r\n"
        "[Output]\r\nCompress = None\r\n[STATION \"Київ 1.2\"]\r\nLatitude_Deg: 50,001\r\n"
        "archive = \"my data\\Київ\\\"\r\nrate_ratio=1,0\r\n"
        "delay_m = 0,5,2014-12-03 14:35:31+02:00 13,9\r\ninvert = TRUE\r\n[correlator]\r\n"
        "offset = 1,066, 20141203T123531Z Auto\r\nbaselines = КИЇВ 1.2\r\nbackend = clFFT"};
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++) {
        struct network *network = load(state, texts[i], NULL);
        const struct station *station = &network->stations[0];
        CHECK_NEAR(dated_at(&station->delay_m, utc_add_s(change, -0.001)), 0.5, 0);
        CHECK_NEAR(dated_at(&station->delay_m, change), 13.9, 0);
        assert_true(isnan(dated_at(&network->correlator.offset, change)));
        CHECK_CONTAINS(station->archive, test_folder_path(state, "my data/Київ").text);
        check_written(network, *state, clean);
        network_destroy(&network);
    }
}

static void a_band_is_two_numbers(void **state)
{
    const char *const forms[] = {"50.5 500",   "50,5\t 500", "50.5, 500",   "50.5,500",
                                 "50,5 - 500", "50.5..500",  "50.5 to 500", "505e-1 5e2"};
    for (size_t i = 0; i < ARRAY_LENGTH(forms); i++) {
        char text[128];
        snprintf(text, sizeof text, "[correlator]\nband_hz = %s\n[station a]\n", forms[i]);
        struct network *network = load(state, text, "correlator.method=coherent");
        check_written(network, *state,
                      "[correlator]\nmethod = coherent\nband_hz = 50.5 500\n\n[station a]\n");
        network_destroy(&network);
    }
    struct network *network =
        load(state, "[correlator]\nband_hz = 1 2\n[station a]\n", "correlator.band_hz=");
    assert_true(isnan(network->correlator.band_hz.low_hz));
    network_destroy(&network);
}

static void overrides_replace_the_files_text(void **state)
{
    struct network *network = load(state, clean, "station.київ 1.2.delay_m=-3.5");
    CHECK_NEAR(dated_at(&network->stations[0].delay_m, change), -3.5, 0);
    network_destroy(&network);
    network = load(state, "[orbit]\narc_days = 2\n[station a]\narchive = A\n", "orbit.arc_days=3");
    check_written(network, test_folder_path(state, "out").text,
                  "[orbit]\narc_days = 3\n\n[station a]\narchive = ../A\n");
    network_destroy(&network);

    check_refused(state, clean, "bin_s=30", "--set bin_s=30: write it as SECTION.KEY=VALUE");
    check_refused(state, clean, "average.bins=30", "the nearest known key is bin_s");
    check_refused(state, clean, "average.bin_s=", "--set average.bin_s=: bin_s is \"\"");
    check_refused(state, clean, "station.delay_m=3", "write it as station.NAME.KEY=VALUE");
    check_refused(state, clean, "station.Киів.delay_m=3", "the nearest is Київ 1.2");
}

static void faults_name_the_line_and_cause(void **state)
{
    const char *const cases[][2] = {
        {"lattitude_deg = 1", "n.ini, line 2: unknown key \"lattitude_deg\" in [station]; the "
                              "nearest known key is latitude_deg"},
        {"lon = 1", "nearest known key is longitude_deg"},
        {"window = 100", "it belongs in [correlator]"},
        {"[corelator]", "line 2: unknown section [corelator]; the nearest known is [correlator]"},
        {"[station A]", "line 2: [station a] is already on line 1"},
        {"[station]", "needs a name"},
        {"[station b", "no closing ]"},
        {"id = 1\nID = 2", "line 3: ID is already set on line 2"},
        {"id = 1\n[station b]\nid = 1", "line 3: [station b] has the id of [station a]"},
        {"archive Kharkiv", "neither key = value"},
        {"latitude_deg = 91", "must be a number from -90 to 90"},
        {"height_m = 1,234", "write 1.234 or 1234"},
        {"delay_m =", "delay_m is \"\""},
        {"delay_m = 1, 5", "a time and then the new value"},
        {"delay_m = 0, 03.12.2014 5", "not a time"},
        {"delay_m = 2014-12-03 5", "starts with the value that holds before"},
        {"delay_m = 0, 2015-01-01 1, 2014-01-01 2", "not after the change before it"},
        {"invert = maybe", "must be yes or no"},
        {"source = rtl", "none, hantek, soapy or replay"},
        {"public_key = abc", "line 2: public_key has 3 characters"},
        {"[service]\npublic_key = ab,c", "line 3: character 3 of public_key"},
        {"[correlator]\nband_hz = 500 50", "line 3: band_hz is \"500 50\"; it must be a lower"},
        {"[correlator]\nband_hz = 500", "as in 50 500"},
        {"[correlator]\nband_hz = -500 500", "as in 50 500"},
        {"[correlator]\ncarrier_search_hz = -1", "auto or a number from 0"},
        {"[correlator]\nmethod = fast", "differential, coherent or auto"},
        {"[correlator]\ninterpolation = 3", "a power of two from 1 to 64"},
        {"[correlator]\ninterpolation = 128", "a power of two from 1 to 64"},
        {"[correlator]\nsamples = 1048577", "to 1048576"},
        {"[correlator]\nwindow = 10.5", "a whole number"},
        {"[correlator]\nbackend = fast", "auto, vector, fused or clfft"},
        {"[correlator]\ndevice = tpu", "auto, all, cpu, gpu or numbers"},
        {"[correlator]\ndevice = 0, one", "auto, all, cpu, gpu or numbers"},
        {"[correlator]\nbaselines = b", "the nearest is a"},
        {"[orbit]\narc_days = 2", "an odd number"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        char text[256];
        snprintf(text, sizeof text, "[station a]\n%s\n", cases[i][0]);
        check_refused(state, text, NULL, cases[i][1]);
    }
    check_refused(state, "", NULL, "names no station");
    check_refused(state, "window = 1\n", NULL, "line 1: \"window = 1\" stands before any");
}

static void limits(void **state)
{
    char *text = test_calloc(LIMIT_SETTINGS_BYTES + 2, 1);
    char *end = text;
    for (int i = 0; i < LIMIT_STATIONS; i++)
        end += sprintf(end, "[station s%d]\n", i);
    struct network *network = load(state, text, NULL);
    for (int i = 0; i <= LIMIT_STATIONS; i++) {
        char name[16];
        snprintf(name, sizeof name, "s%d", i);
        assert_int_equal(network_find_station(network, name), i < LIMIT_STATIONS ? i : -1);
    }
    network_destroy(&network);
    sprintf(end, "[station extra]\n");
    check_refused(state, text, NULL, "line 1025: more than the limit of 1024 stations");
    memset(text, '\n', LIMIT_SETTINGS_BYTES + 1);
    check_refused(state, text, NULL, "limit of 1 MiB");
    test_free(text);
}

static void any_name_is_written_so_that_it_reads_back(void **state)
{
    static const char alphabet[] = "\"' ;#[]=:.,a";
    struct random random = {8};
    struct network *network = load(state, "[station a]\n", NULL);
    for (int i = 0; i < 300; i++) {
        char name[6] = "";
        for (size_t k = 1 + random_bits(&random) % (sizeof name - 1); k-- > 0;)
            name[k] = alphabet[random_bits(&random) % strlen(alphabet)];
        struct network copy = *network;
        struct station station = network->stations[0];
        copy.stations = &station;
        copy.satellite.name = station.name = name;
        char text[256] = "";
        struct error error;
        FILE *stream = fmemopen(text, sizeof text, "w");
        CHECK_OK(network_write(&copy, *state, stream, &error), error);
        fclose(stream);
        struct network *again = load(state, text, NULL);
        assert_string_equal(again->satellite.name, name);
        assert_string_equal(again->stations[0].name, name);
        network_destroy(&again);
    }
    network_destroy(&network);
}

static void keys_and_service_settings_read_back(void **state)
{
    static const char key[] = "[#:=.-+^!/*?&<>()]{}@%$#.a=#0123456789Z#";
    char text[256];
    char override[128];
    snprintf(text, sizeof text,
             "[orbit]\nempirical = on\n[service]\nhttp =\npublic_key = %s ; ours\n[station a]\n"
             "id = 999999999\n",
             key);
    snprintf(override, sizeof override, "station.a.public_key=%s", key);
    struct network *network = load(state, text, override);
    snprintf(text, sizeof text,
             "[orbit]\nempirical = yes\n\n[service]\nhttp = \"\"\npublic_key = \"%s\"\n\n"
             "[station a]\nid = 999999999\npublic_key = \"%s\"\n",
             key, key);
    check_written(network, *state, text);
    network_destroy(&network);
    network = load(state, text, NULL);
    assert_string_equal(network->service.public_key, key);
    assert_string_equal(network->stations[0].public_key, key);
    assert_string_equal(network->service.listen, "tcp://127.0.0.1:5555");
    assert_null(network->service.http);
    assert_true(network->orbit.empirical && network->orbit.find_burns);
    network_destroy(&network);
}

static void the_manual_has_every_key(void **state)
{
    (void)state;
    struct error error;
    const char *source = getenv("GEOTDOA_SOURCE");
    char *path = path_format(&error, "%s/docs/reference/settings.md", source ? source : ".");
    FILE *file = fopen(path, "rb");
    free(path);
    assert_non_null(file);
    char manual[1 << 16];
    manual[fread(manual, 1, sizeof manual - 1, file)] = '\0';
    fclose(file);
    for (size_t i = 0; i < key_count; i++) {
        char row[128];
        snprintf(row, sizeof row, keys[i].fallback ? "| `%s` | `%s` |" : "`%s`%s", keys[i].name,
                 keys[i].fallback ? keys[i].fallback : "");
        CHECK_CONTAINS(manual, row);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults),
        cmocka_unit_test(saved_forms_read_alike),
        cmocka_unit_test(a_band_is_two_numbers),
        cmocka_unit_test(overrides_replace_the_files_text),
        cmocka_unit_test(faults_name_the_line_and_cause),
        cmocka_unit_test(limits),
        cmocka_unit_test(any_name_is_written_so_that_it_reads_back),
        cmocka_unit_test(keys_and_service_settings_read_back),
        cmocka_unit_test(the_manual_has_every_key),
    };
    return cmocka_run_group_tests(tests, test_folder_create, test_folder_remove);
}
