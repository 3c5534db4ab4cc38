#include "capture/source/hantek/usb.h"

#include <libusb.h>
#include <string.h>

#include "core/base/parallel.h"

#define RETURN_S 5.0 /* for a scope to come back with its firmware running */
#define LOOK_S 0.1

enum {
    VENDOR_COLD = 0x04b4,
    VENDOR_RUNNING = 0x04b5,
    COMMAND_ENDPOINT = 0x02,
    REPLY_ENDPOINT = 0x86,
    VENDOR_IN = 0xc0,
    VENDOR_OUT = 0x40,
    TIMEOUT_MS = 1000,
    LOAD_PIECE_BYTES = 4096,
    PROCESSOR_CONTROL_AT = 0xe600,
    CALIBRATION_AT = 8,
};

enum request {
    REQUEST_MEMORY = 0xa0,
    REQUEST_EEPROM = 0xa2, /* only ever inward: outward it would overwrite the calibration */
    REQUEST_BEGIN = 0xb3,
    REQUEST_LEVELS = 0xb4,
    REQUEST_RELAYS = 0xb5,
};

static bool check(const struct scope *scope, int status, const char *doing, struct error *error)
{
    if (status >= 0)
        return true;
    if (status == LIBUSB_ERROR_NO_DEVICE)
        return FAIL(error, "the %s on USB port %s was unplugged", scope->model->name, scope->port);
    return FAIL(error, "cannot %s the %s on USB port %s: %s%s", doing, scope->model->name,
                scope->port, libusb_strerror(status),
                status == LIBUSB_ERROR_ACCESS ? "; install 60-geotdoa.rules for udev" : "");
}

static bool control(const struct scope *scope, uint8_t direction, enum request request,
                    size_t value, uint8_t *bytes, size_t size, struct error *error)
{
    int done = libusb_control_transfer(scope->handle, direction, (uint8_t)request, (uint16_t)value,
                                       0, bytes, (uint16_t)size, TIMEOUT_MS);
    return check(scope, done >= 0 && (size_t)done != size ? LIBUSB_ERROR_IO : done, "control",
                 error);
}

static bool bulk(const struct scope *scope, uint8_t endpoint, uint8_t *bytes, int size, int least,
                 struct error *error)
{
    int done = 0;
    int status = libusb_bulk_transfer(scope->handle, endpoint, bytes, size, &done, TIMEOUT_MS);
    return check(scope, status == 0 && done < least ? LIBUSB_ERROR_IO : status,
                 endpoint == REPLY_ENDPOINT ? "read from" : "write to", error);
}

bool scope_read_calibration(const struct scope *scope, uint8_t *bytes, int size,
                            struct error *error)
{
    return control(scope, VENDOR_IN, REQUEST_EEPROM, CALIBRATION_AT, bytes, (size_t)size, error);
}

bool scope_set_relays(const struct scope *scope, uint8_t bytes[HANTEK_CONTROL_BYTES],
                      struct error *error)
{
    return control(scope, VENDOR_OUT, REQUEST_RELAYS, 0, bytes, HANTEK_CONTROL_BYTES, error);
}

bool scope_set_levels(const struct scope *scope, uint8_t bytes[HANTEK_CONTROL_BYTES],
                      struct error *error)
{
    return control(scope, VENDOR_OUT, REQUEST_LEVELS, 0, bytes, HANTEK_CONTROL_BYTES, error);
}

bool scope_command(const struct scope *scope, struct hantek_command command, struct error *error)
{
    uint8_t begin[10] = {0x0f, 3, 3, 3};
    return control(scope, VENDOR_OUT, REQUEST_BEGIN, 0, begin, sizeof begin, error) &&
           bulk(scope, COMMAND_ENDPOINT, command.bytes, command.size, command.size, error);
}

bool scope_read_state(const struct scope *scope, uint8_t state[HANTEK_PACKET_BYTES],
                      struct error *error)
{
    /* At full speed a packet is shorter, and asking for more would wait for a second one. */
    int size = libusb_get_max_packet_size(libusb_get_device(scope->handle), REPLY_ENDPOINT);
    return bulk(scope, REPLY_ENDPOINT, state,
                size > 0 && size < HANTEK_PACKET_BYTES ? size : HANTEK_PACKET_BYTES, 4, error);
}

bool scope_read_record(const struct scope *scope, uint8_t *record, int size, struct error *error)
{
    return bulk(scope, REPLY_ENDPOINT, record, size, size, error);
}

static void name_port(libusb_device *device, char *name, size_t room)
{
    uint8_t ports[7];
    int depth = libusb_get_port_numbers(device, ports, (int)sizeof ports);
    snprintf(name, room, "%u", libusb_get_bus_number(device));
    for (int i = 0; i < depth; i++)
        snprintf(name + strlen(name), room - strlen(name), "%c%u", i ? '.' : '-', ports[i]);
}

static bool open_listed(struct scope *scope, libusb_device *const devices[], const char *port,
                        bool *cold, struct error *error)
{
    libusb_device *chosen = NULL;
    size_t matches = 0;
    char seen[128] = "";
    for (; *devices; devices++) {
        struct libusb_device_descriptor about;
        if (libusb_get_device_descriptor(*devices, &about) != 0 ||
            (about.idVendor != VENDOR_COLD && about.idVendor != VENDOR_RUNNING) ||
            !hantek_model_of(about.idProduct))
            continue;
        char name[sizeof scope->port];
        name_port(*devices, name, sizeof name);
        snprintf(seen + strlen(seen), sizeof seen - strlen(seen), "%s%s", *seen ? ", " : "", name);
        if (port && strcmp(port, name) != 0)
            continue;
        matches++;
        chosen = *devices;
        *cold = about.idVendor == VENDOR_COLD;
        scope->model = hantek_model_of(about.idProduct);
        memcpy(scope->port, name, sizeof name);
    }
    if (matches > 1)
        return FAIL(error, "there are Hantek scopes on USB ports %s; set device to one", seen);
    if (!chosen && *seen)
        return FAIL(error, "no Hantek scope is on USB port %s, only on %s", port, seen);
    if (!chosen)
        return FAIL(error, "no Hantek DSO-5200, DSO-5200A or DSO-2090 is plugged in");
    return check(scope, libusb_open(chosen, &scope->handle), "open", error);
}

/* Each search has a new context, whose list of devices is fresh even where no udev tells of them.
 */
static bool find(struct scope *scope, const char *port, bool *cold, struct error *error)
{
    scope_close(scope);
    libusb_device **devices;
    int status = libusb_init(&scope->bus);
    if (status == 0)
        status = (int)libusb_get_device_list(scope->bus, &devices);
    else
        scope->bus = NULL;
    if (!scope->bus || status < 0)
        return FAIL(error, "cannot list the USB devices: %s", libusb_strerror(status));
    bool found = open_listed(scope, devices, port, cold, error);
    libusb_free_device_list(devices, 1);
    if (!found)
        return false;
    if (libusb_kernel_driver_active(scope->handle, 0) == 1)
        libusb_detach_kernel_driver(scope->handle, 0);
    /* Configuring resets the host's data toggles, but Hantek's firmware keeps its own: an endpoint
     * that was used before would lose a packet. */
    int configuration = 0;
    status = libusb_get_configuration(scope->handle, &configuration);
    if (status == 0 && (*cold || configuration != 1))
        status = libusb_set_configuration(scope->handle, 1);
    return check(scope, status, "configure", error);
}

static bool upload(const struct scope *scope, const struct firmware *firmware, struct error *error)
{
    if (!control(scope, VENDOR_OUT, REQUEST_MEMORY, PROCESSOR_CONTROL_AT, &(uint8_t){1}, 1, error))
        return false;
    for (size_t at = 0; at < firmware->size; at += LOAD_PIECE_BYTES) {
        uint8_t piece[LOAD_PIECE_BYTES];
        size_t size = firmware->size - at < sizeof piece ? firmware->size - at : sizeof piece;
        memcpy(piece, firmware->bytes + at, size);
        if (!control(scope, VENDOR_OUT, REQUEST_MEMORY, at, piece, size, error))
            return false;
    }
    /* The scope may leave the bus before it answers this. */
    control(scope, VENDOR_OUT, REQUEST_MEMORY, PROCESSOR_CONTROL_AT, &(uint8_t){0}, 1, error);
    return true;
}

static bool start_firmware(struct scope *scope, const struct firmware *firmware,
                           const struct stop *stop, const struct notes *notes, struct error *error)
{
    char port[sizeof scope->port];
    memcpy(port, scope->port, sizeof port);
    if (!firmware->size)
        return FAIL(error,
                    "the %s on USB port %s needs Hantek's firmware; set firmware to its file",
                    scope->model->name, port);
    if (!upload(scope, firmware, error))
        return false;
    note(notes, NOTE_INFO, "gave the %s on USB port %s its firmware", scope->model->name, port);
    scope_close(scope);
    double give_up_s = parallel_clock_s() + RETURN_S;
    while (!stop_wait(stop, LOOK_S) && parallel_clock_s() < give_up_s) {
        bool cold = true;
        if (find(scope, port, &cold, error) && !cold)
            return true;
    }
    return FAIL(error, "the scope on USB port %s did not start; is the firmware for a %s?", port,
                scope->model->name);
}

bool scope_open(struct scope *scope, const char *port, const struct firmware *firmware,
                const struct stop *stop, const struct notes *notes, struct error *error)
{
    bool cold = false;
    bool opened = find(scope, port, &cold, error) &&
                  (!cold || start_firmware(scope, firmware, stop, notes, error)) &&
                  check(scope, libusb_claim_interface(scope->handle, 0), "claim", error);
    if (!opened)
        scope_close(scope);
    return opened;
}

void scope_close(struct scope *scope)
{
    if (scope->handle)
        libusb_close(scope->handle);
    if (scope->bus)
        libusb_exit(scope->bus);
    scope->handle = NULL;
    scope->bus = NULL;
}
