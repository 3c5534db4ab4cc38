/* A serial port in raw mode, with 8 data bits and 1 stop bit. */
#ifndef GEOTDOA_CAPTURE_SERIAL_H
#define GEOTDOA_CAPTURE_SERIAL_H

#include "core/settings/network.h"

/* A descriptor that never blocks, to close(); -1 on failure. */
int serial_open(const char *path, enum gps_baud baud, bool odd_parity, struct error *error);
void serial_set_parity(int port, bool odd);

#endif
