/* A Hantek scope on the USB bus: finding it, giving it its firmware, and transfers. */
#ifndef GEOTDOA_CAPTURE_HANTEK_USB_H
#define GEOTDOA_CAPTURE_HANTEK_USB_H

#include "capture/source/hantek/firmware.h"
#include "capture/source/hantek/protocol.h"
#include "capture/time/stop.h"

/* Start with {0}. */
struct scope {
    struct libusb_context *bus;
    struct libusb_device_handle *handle; /* NULL while it is closed */
    const struct hantek_model *model;
    char port[40]; /* as Linux names it: 1-1.2 */
};

/* `port` is NULL if there is only one scope. `firmware` is empty if the user gave none. */
bool scope_open(struct scope *scope, const char *port, const struct firmware *firmware,
                const struct stop *stop, const struct notes *notes, struct error *error);
void scope_close(struct scope *scope);

bool scope_read_calibration(const struct scope *scope, uint8_t *bytes, int size,
                            struct error *error);
bool scope_set_relays(const struct scope *scope, uint8_t bytes[HANTEK_CONTROL_BYTES],
                      struct error *error);
bool scope_set_levels(const struct scope *scope, uint8_t bytes[HANTEK_CONTROL_BYTES],
                      struct error *error);
bool scope_command(const struct scope *scope, struct hantek_command command, struct error *error);
/* The reply to the last command: one packet, of which the first four bytes count. */
bool scope_read_state(const struct scope *scope, uint8_t state[HANTEK_PACKET_BYTES],
                      struct error *error);
bool scope_read_record(const struct scope *scope, uint8_t *record, int size, struct error *error);

#endif
