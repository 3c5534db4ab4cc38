#!/bin/sh
# No unit is enabled here, since none can start without the user's settings.
set -e
[ "$1" = configure ] || exit 0
if command -v systemd-sysusers >/dev/null; then
    mkdir -p "${DPKG_ROOT-}/etc"
    systemd-sysusers ${DPKG_ROOT:+"--root=$DPKG_ROOT"} @package@.conf
fi
if [ -z "${DPKG_ROOT-}" ] && [ -d /run/systemd/system ]; then
    systemctl daemon-reload || true
    systemctl try-restart '@units@' || true
fi
