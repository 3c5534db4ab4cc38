#include "capture/time/serial.h"

#include <fcntl.h>
#include <termios.h>
#include <unistd.h>

int serial_open(const char *path, enum gps_baud baud, bool odd_parity, struct error *error)
{
    static const speed_t speeds[] = {
        [BAUD_4800] = B4800,   [BAUD_9600] = B9600,   [BAUD_19200] = B19200,
        [BAUD_38400] = B38400, [BAUD_57600] = B57600, [BAUD_115200] = B115200};
    int port = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (port < 0) {
        error_set_system(error, "cannot open %s", path);
        return -1;
    }
    struct termios mode;
    if (tcgetattr(port, &mode) == 0) {
        cfmakeraw(&mode);
        mode.c_iflag &= ~(tcflag_t)(IXOFF | INPCK);
        mode.c_cflag = (mode.c_cflag & ~(tcflag_t)(CSTOPB | CRTSCTS | PARODD)) | CLOCAL | CREAD;
        cfsetspeed(&mode, speeds[baud]);
        /* What waited in the buffer would be taken for reports of the present second. */
        if (tcsetattr(port, TCSANOW, &mode) == 0 && tcflush(port, TCIFLUSH) == 0) {
            serial_set_parity(port, odd_parity);
            return port;
        }
    }
    error_set_system(error, "cannot use %s as a serial port", path);
    close(port);
    return -1;
}

/* A virtual port refuses parity, and needs none. On a real one a failure shows as a receiver that
 * does not answer. */
void serial_set_parity(int port, bool odd)
{
    struct termios mode;
    if (tcgetattr(port, &mode) != 0)
        return;
    mode.c_cflag = (mode.c_cflag & ~(tcflag_t)(PARENB | PARODD)) | (odd ? PARENB | PARODD : 0);
    tcsetattr(port, TCSANOW, &mode);
}
