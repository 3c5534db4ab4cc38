/* A client of rotctld, Hamlib's daemon for antenna rotators. */
#ifndef GEOTDOA_HOST_ROTCTLD_H
#define GEOTDOA_HOST_ROTCTLD_H

#include "od/point/mount.h"

enum rotctld_answer {
    ROTCTLD_DONE,
    ROTCTLD_REFUSED, /* the daemon reports an error, and can be asked again */
    ROTCTLD_INVALID, /* the same, for a value such as a position beyond the stops */
    ROTCTLD_LOST,
};

/* `address` is HOST:PORT, [IPv6]:PORT, or a host alone for port 4533; it is borrowed. Asks for the
 * rotator's stops, and takes 0 to 360 and 0 to 90 degrees from a daemon that does not tell. */
struct rotctld *rotctld_open(const char *address, struct mount *mount, struct error *error);
void rotctld_close(struct rotctld **rotctld);

/* These fill `error` unless they are done. The rotator moves on after the answer. */
enum rotctld_answer rotctld_move(struct rotctld *rotctld, struct mount_angles angles,
                                 struct error *error);
/* With an offset, Hamlib tells its stops moved one way and keeps to them moved the other, and the
 * offset cannot be asked. So after it has found `refused` invalid, this moves the rotator towards
 * that as far as it will go, and shifts the mount's stops to suit. False if the daemon is lost. */
bool rotctld_find_stops(struct rotctld *rotctld, struct mount_angles refused, struct mount *mount,
                        struct error *error);
enum rotctld_answer rotctld_stop(struct rotctld *rotctld, struct error *error);

#endif
