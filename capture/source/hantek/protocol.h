/* The bytes that a Hantek DSO-5200, DSO-5200A or DSO-2090 takes and gives. Hantek publishes none:
 * they are as the OpenHantek, sigrok, hantek_dso_2090 and dso5200-cli projects found them. */
#ifndef GEOTDOA_CAPTURE_HANTEK_PROTOCOL_H
#define GEOTDOA_CAPTURE_HANTEK_PROTOCOL_H

#include "core/settings/network.h"

enum {
    HANTEK_SAMPLES = 10240,
    HANTEK_PRETRIGGER = 1, /* samples; 0 may overflow a 5200's counter */
    HANTEK_PACKET_BYTES = 512,
    HANTEK_RECORD_BYTES = 4 * HANTEK_SAMPLES, /* at most */
    HANTEK_CALIBRATION_BYTES = 80,            /* at most */
    HANTEK_CONTROL_BYTES = 17,
};

struct hantek_model {
    const char *name;
    uint16_t product;
    bool wide; /* of the 5200 family, with ten bits a sample */
};

/* NULL for another product. */
const struct hantek_model *hantek_model_of(uint16_t product);

struct hantek_command {
    int size;
    uint8_t bytes[12];
};

/* The station's settings, for one model. */
struct hantek_setup {
    struct hantek_command commands[4];
    size_t command_count;
    uint8_t relays[HANTEK_CONTROL_BYTES];
    int calibration_bytes, record_bytes;
    int offset_at[2]; /* each channel's place in the calibration */
    unsigned trigger_level;
    uint8_t ready_state;
    bool gray_pointer, wide;
    double skew; /* how many samples later CH1 is taken than CH2 */
};

/* The rate that frames state, and the round rate of the scope that rate_ratio turns it into. */
bool hantek_rates(const struct station *station, struct utc now, double *stated_hz,
                  double *clock_hz, struct error *error);
/* ERROR_USAGE if the model cannot do what the station's settings ask. */
bool hantek_setup_of(const struct hantek_model *model, const struct station *station,
                     double clock_hz, struct hantek_setup *setup, struct error *error);
/* The offsets that centre both channels, and the trigger level. */
void hantek_levels(const struct hantek_setup *setup, const uint8_t *calibration,
                   uint8_t levels[HANTEK_CONTROL_BYTES]);
/* Where the ring of samples starts, by a state reply; it can be out of range. */
unsigned hantek_seam(const struct hantek_setup *setup, const uint8_t *state);

/* Puts a record in order as I (CH1) and Q (CH2), each without its mean and both as if sampled
 * together, with full scale at HANTEK_FULL_SCALE. Returns the share of values that are clipped. */
double hantek_unpack(const struct hantek_setup *setup, const uint8_t *record, unsigned seam,
                     int16_t iq[2 * HANTEK_SAMPLES]);
enum { HANTEK_FULL_SCALE = 512 };

#endif
