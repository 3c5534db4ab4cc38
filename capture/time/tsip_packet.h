/* TSIP's framing: DLE, an id, data with each DLE doubled, DLE ETX. Numbers are big-endian. There
 * is no checksum, so whoever reads a packet must check its length and its sense. */
#ifndef GEOTDOA_CAPTURE_TSIP_PACKET_H
#define GEOTDOA_CAPTURE_TSIP_PACKET_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { TSIP_DATA_BYTES = 256, TSIP_WIRE_BYTES = 2 * TSIP_DATA_BYTES + 4 };

struct tsip_packet {
    uint8_t id;
    size_t size;
    uint8_t data[TSIP_DATA_BYTES]; /* a subcode is byte 0 */
};

/* Start with {0}. */
struct tsip_parser {
    enum { TSIP_BETWEEN, TSIP_AT_ID, TSIP_IN_DATA, TSIP_AFTER_DLE } place;
    struct tsip_packet packet;
};

/* The packet that this byte ends, borrowed until the next call, or NULL. */
const struct tsip_packet *tsip_parse(struct tsip_parser *parser, uint8_t byte);
/* Returns the size. */
size_t tsip_encode(const struct tsip_packet *packet, uint8_t wire[TSIP_WIRE_BYTES]);

uint64_t tsip_unsigned(const struct tsip_packet *packet, size_t at, size_t size);
float tsip_single(const struct tsip_packet *packet, size_t at);
double tsip_double(const struct tsip_packet *packet, size_t at);
void tsip_put_double(struct tsip_packet *packet, size_t at, double value);

#endif
