#!/bin/sh
# The account, the settings, the spool and the results all stay.
set -e
if [ "$1" = remove ] && [ -z "${DPKG_ROOT-}" ] && [ -d /run/systemd/system ]; then
    systemctl stop '@units@' || true
fi
