#include "core/settings/keys.h"

#include "core/base/array.h"

const char *const section_names[SECTION_STATION + 1] = {
    "satellite", "correlator", "average", "orbit", "output", "service", "station"};

#define SATELLITE(field) #field, offsetof(struct network, satellite.field), SECTION_SATELLITE
#define CORRELATOR(field) #field, offsetof(struct network, correlator.field), SECTION_CORRELATOR
#define AVERAGE(field) #field, offsetof(struct network, average.field), SECTION_AVERAGE
#define ORBIT(field) #field, offsetof(struct network, orbit.field), SECTION_ORBIT
#define OUTPUT(field) #field, offsetof(struct network, output.field), SECTION_OUTPUT
#define SERVICE(field) #field, offsetof(struct network, service.field), SECTION_SERVICE
#define STATION(field) #field, offsetof(struct station, field), SECTION_STATION
#define RANGE(from, to) .least = (from), .most = (to)
#define WORDS(...) .words = ((const char *const[]){__VA_ARGS__, NULL})

const struct key keys[] = {
    {SATELLITE(name), .kind = KEY_TEXT},
    {SATELLITE(norad), KEY_INTEGER, RANGE(1, 999999999)},
    {SATELLITE(object_id), .kind = KEY_TEXT},
    {SATELLITE(mass_kg), KEY_NUMBER, RANGE(0.001, 1e6)},
    {SATELLITE(area_m2), KEY_NUMBER, RANGE(0.0001, 1e5)},
    {SATELLITE(radius_m), KEY_NUMBER, "15", RANGE(0.01, 1000)},
    {"longitude_deg", offsetof(struct network, satellite.slot_deg), SECTION_SATELLITE, KEY_DATED,
     RANGE(-180, 360)},
    {SATELLITE(box_deg), KEY_NUMBER, "0.1", RANGE(0.001, 180)},
    {SATELLITE(inclined), KEY_CHOICE, "auto", WORDS("auto", "yes", "no")},
    {SATELLITE(transponder), KEY_TEXT, .rules = RULE_TRANSPONDER},
    {SATELLITE(frequency_hz), KEY_DATED, RANGE(1, 1e12)},
    {SATELLITE(prior), .kind = KEY_PATH},
    {SATELLITE(prior_sigma_m), KEY_NUMBER, "10000", RANGE(0.1, 1e8)},
    {SATELLITE(known_orbit), .kind = KEY_PATH},
    {SATELLITE(known_sigma_m), KEY_NUMBER, "10", RANGE(0.01, 1e6)},

    {CORRELATOR(samples), KEY_INTEGER, "10240", RANGE(16, LIMIT_FRAME_SAMPLES)},
    {CORRELATOR(window), KEY_DATED, "8090", RANGE(2, LIMIT_FRAME_SAMPLES), RULE_WHOLE},
    {CORRELATOR(offset), KEY_DATED, "1066", RANGE(0, LIMIT_FRAME_SAMPLES), RULE_WHOLE | RULE_AUTO},
    {CORRELATOR(interpolation), KEY_INTEGER, "2", RANGE(1, LIMIT_INTERPOLATION), RULE_POWER_OF_TWO},
    {CORRELATOR(method), KEY_CHOICE, "auto", WORDS("differential", "coherent", "auto")},
    {CORRELATOR(carrier_search_hz), KEY_NUMBER, "auto", RANGE(0, 1e10), RULE_AUTO},
    {CORRELATOR(band_hz), KEY_BAND, RANGE(0, 1e10)},
    {CORRELATOR(search), KEY_CHOICE, "full", WORDS("full", "track", "beam")},
    {"baselines", offsetof(struct network, correlator.baselines_of), SECTION_CORRELATOR,
     KEY_STATION, "all", WORDS("all")},
    {CORRELATOR(device), KEY_DEVICE, "auto", RANGE(0, 9999), WORDS("auto", "all", "cpu", "gpu")},
    {CORRELATOR(backend), KEY_CHOICE, "auto", WORDS("auto", "vector", "fused", "clfft")},

    {AVERAGE(bin_s), KEY_INTEGER, "60", RANGE(1, UTC_DAY_S)},
    {AVERAGE(min_q), KEY_NUMBER, "3", RANGE(0, 1e6)},
    {AVERAGE(min_count), KEY_INTEGER, "10", RANGE(1, UTC_DAY_S)},

    {ORBIT(model), KEY_CHOICE, "full", WORDS("full", "original")},
    {ORBIT(arc_days), KEY_INTEGER, "auto", RANGE(1, 31), RULE_ODD | RULE_AUTO},
    {ORBIT(min_stations), KEY_INTEGER, "3", RANGE(2, LIMIT_STATIONS)},
    {ORBIT(min_hours), KEY_NUMBER, "18", RANGE(0, 24)},
    {ORBIT(min_minutes), KEY_INTEGER, "720", RANGE(0, 1440)},
    {ORBIT(max_sd_ns), KEY_NUMBER, "auto", RANGE(0.001, 1e12), RULE_AUTO},
    {ORBIT(troposphere), KEY_CHOICE, "standard", WORDS("standard", "none")},
    {ORBIT(bias_sigma_ns), KEY_NUMBER, "30", RANGE(0, 1e9)},
    {ORBIT(transponder_sigma_ns), KEY_NUMBER, "0.5", RANGE(0.01, 1e4)},
    {ORBIT(clock_sigma_ns), KEY_NUMBER, "3", RANGE(0, 1e9)},
    {ORBIT(clock_tau_s), KEY_NUMBER, "10800", RANGE(1, 1e9)},
    {ORBIT(predict_days), KEY_NUMBER, "7", RANGE(0, 366)},
    {ORBIT(approach_km), KEY_NUMBER, "10", RANGE(0, 10000)},
    {ORBIT(empirical), KEY_INTEGER, "no", .rules = RULE_YES_NO},
    {ORBIT(find_burns), KEY_INTEGER, "yes", .rules = RULE_YES_NO},
    {ORBIT(burns), .kind = KEY_PATH},
    {ORBIT(burns_complete), KEY_INTEGER, "no", .rules = RULE_YES_NO},
    {ORBIT(eop), .kind = KEY_PATH, .rules = RULE_NONE},
    {ORBIT(gravity), .kind = KEY_PATH},

    {OUTPUT(compress), KEY_CHOICE, "none", WORDS("none", "zstd")},

    {SERVICE(listen), KEY_TEXT, .fallback = "tcp://127.0.0.1:5555"},
    {SERVICE(address), .kind = KEY_TEXT},
    {SERVICE(http), KEY_TEXT, .fallback = "127.0.0.1:8080"},
    {SERVICE(http_hosts), .kind = KEY_TEXT},
    {SERVICE(publish), .kind = KEY_TEXT},
    {SERVICE(public_key), KEY_TEXT, .rules = RULE_CURVE_KEY},
    {SERVICE(secret_key_file), .kind = KEY_PATH},
    {SERVICE(wait_s), KEY_NUMBER, "2", RANGE(0, 3600)},
    {SERVICE(keep_days), KEY_INTEGER, RANGE(1, 100000)},
    {SERVICE(alarm_command), .kind = KEY_TEXT},

    {STATION(id), KEY_INTEGER, RANGE(0, 999999999)},
    {STATION(latitude_deg), KEY_DATED, RANGE(-90, 90)},
    {STATION(longitude_deg), KEY_DATED, RANGE(-180, 360)},
    {STATION(height_m), KEY_DATED, RANGE(-1000, 10000)},
    {STATION(archive), .kind = KEY_PATH},
    {STATION(rate_ratio), KEY_DATED, "1", RANGE(0.1, 10)},
    {STATION(delay_m), KEY_DATED, "0", RANGE(-3e8, 3e8)},
    {STATION(taken_out_m), KEY_DATED, RANGE(-3e8, 3e8)},
    {STATION(invert), KEY_DATED, "no", .rules = RULE_YES_NO},
    {STATION(pps_offset_us), KEY_NUMBER, RANGE(-1e6, 1e6)},
    {STATION(public_key), KEY_TEXT, .rules = RULE_CURVE_KEY},
    {STATION(secret_key_file), .kind = KEY_PATH},
    {STATION(spool_mb), KEY_NUMBER, "4096", RANGE(0.01, 1e9)},

    {STATION(source), KEY_CHOICE, "none", WORDS("none", "hantek", "soapy", "replay")},
    {STATION(send), KEY_CHOICE, "auto", WORDS("auto", "detected", "iq")},
    {STATION(rate_hz), KEY_NUMBER, RANGE(1, 1e10)},
    {STATION(device), .kind = KEY_TEXT},
    {STATION(frequency_hz), KEY_NUMBER, RANGE(0, 1e12)},
    {STATION(lnb_hz), KEY_NUMBER, "0", RANGE(0, 1e12)},
    {STATION(gain_db), KEY_NUMBER, RANGE(-200, 200)},
    {STATION(bandwidth_hz), KEY_NUMBER, RANGE(1, 1e10)},
    {STATION(antenna), .kind = KEY_TEXT},
    {STATION(clock_source), .kind = KEY_TEXT},
    {STATION(time_source), .kind = KEY_TEXT},
    {STATION(gps), .kind = KEY_TEXT},
    {STATION(gps_baud), KEY_CHOICE, "9600",
     WORDS("4800", "9600", "19200", "38400", "57600", "115200")},
    {STATION(gps_parity), KEY_CHOICE, "auto", WORDS("auto", "none", "odd")},
    {STATION(sawtooth), KEY_CHOICE, "none", WORDS("none", "add", "subtract")},
    {STATION(firmware), .kind = KEY_PATH},
    {STATION(mv_per_div), KEY_CHOICE, "100",
     WORDS("10", "20", "50", "100", "200", "500", "1000", "2000", "5000", "10000")},
    {STATION(trigger_source), KEY_NUMBER, "auto", RANGE(0, 3), RULE_WHOLE | RULE_AUTO},
    {STATION(trigger_level), KEY_NUMBER, "0.5", RANGE(0, 1)},
    {STATION(ring_pointer), KEY_CHOICE, "auto", WORDS("auto", "binary", "gray")},
    {STATION(offset_ranges), KEY_NUMBER, "auto", RANGE(9, 10), RULE_WHOLE | RULE_AUTO},
    {STATION(half_rate), KEY_CHOICE, "divided", WORDS("divided", "plain")},
    {STATION(skew_samples), KEY_NUMBER, "auto", RANGE(-1, 1), RULE_AUTO},
};

const size_t key_count = ARRAY_LENGTH(keys);
