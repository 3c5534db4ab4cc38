#include "capture/time/tsip_packet.h"

#include <string.h>

enum { DLE = 0x10, ETX = 0x03 };

static void begin(struct tsip_parser *parser, uint8_t id)
{
    parser->packet.id = id;
    parser->packet.size = 0;
    parser->place = TSIP_IN_DATA;
}

static void store(struct tsip_parser *parser, uint8_t byte)
{
    bool fits = parser->packet.size < TSIP_DATA_BYTES;
    if (fits)
        parser->packet.data[parser->packet.size++] = byte;
    parser->place = fits ? TSIP_IN_DATA : TSIP_BETWEEN;
}

const struct tsip_packet *tsip_parse(struct tsip_parser *parser, uint8_t byte)
{
    switch (parser->place) {
    case TSIP_BETWEEN:
        if (byte == DLE)
            parser->place = TSIP_AT_ID;
        break;
    case TSIP_AT_ID:
        if (byte == ETX)
            parser->place = TSIP_BETWEEN;
        else if (byte != DLE)
            begin(parser, byte);
        break;
    case TSIP_IN_DATA:
        if (byte == DLE)
            parser->place = TSIP_AFTER_DLE;
        else
            store(parser, byte);
        break;
    case TSIP_AFTER_DLE:
        if (byte == ETX) {
            parser->place = TSIP_BETWEEN;
            return &parser->packet;
        }
        if (byte == DLE)
            store(parser, byte);
        else
            begin(parser, byte); /* the packet before it was cut short */
        break;
    }
    return NULL;
}

size_t tsip_encode(const struct tsip_packet *packet, uint8_t wire[TSIP_WIRE_BYTES])
{
    size_t size = 0;
    wire[size++] = DLE;
    wire[size++] = packet->id;
    for (size_t i = 0; i < packet->size; i++) {
        if (packet->data[i] == DLE)
            wire[size++] = DLE;
        wire[size++] = packet->data[i];
    }
    wire[size++] = DLE;
    wire[size++] = ETX;
    return size;
}

uint64_t tsip_unsigned(const struct tsip_packet *packet, size_t at, size_t size)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++)
        value = value << 8 | packet->data[at + i];
    return value;
}

float tsip_single(const struct tsip_packet *packet, size_t at)
{
    float value;
    uint32_t bits = (uint32_t)tsip_unsigned(packet, at, sizeof bits);
    memcpy(&value, &bits, sizeof value);
    return value;
}

double tsip_double(const struct tsip_packet *packet, size_t at)
{
    double value;
    uint64_t bits = tsip_unsigned(packet, at, sizeof bits);
    memcpy(&value, &bits, sizeof value);
    return value;
}

void tsip_put_double(struct tsip_packet *packet, size_t at, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    for (size_t i = sizeof bits; i-- > 0; bits >>= 8)
        packet->data[at + i] = (uint8_t)bits;
}
