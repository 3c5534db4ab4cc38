#!/usr/bin/env bash
# A live network on this machine: the service, and the five stations of network.ini replaying a
# simulation. `./run live` builds the programs and calls this.
set -euo pipefail

say() {
    printf 'live: %s\n' "$*" >&2
}

minutes=${3-10}
speed=${4-1}
if (($# < 2 || $# > 4)) || [[ ! $minutes =~ ^[1-9][0-9]{0,2}$ || ! $speed =~ ^[0-9]*\.?[0-9]+$ ]]; then
    say "usage: live.sh PROGRAM_DIR WORK_DIR [MINUTES, 1 to 999] [SPEED, times real time]"
    exit 2
fi
programs=$1
mkdir -p -- "$2"
work=$(mktemp -d -- "$2/$(date -u +%Y%m%dT%H%M%S)-XXXX")
centre=
stations=()

end_all() {
    trap '' INT TERM
    # Only jobs that still run: the number of one that has ended may be another's by now.
    local job
    for job in $(jobs -pr); do
        kill -TERM "$job" 2>/dev/null || true
    done
    wait
    [[ -z $centre ]] || say "the results are in $work/results"
}
trap end_all EXIT
trap 'exit 0' INT TERM

# announced TEXT: the address that the service prints after that text.
announced() {
    sed -n "s/^serve: $1 //p" "$work/serve.log"
}

say "simulating $minutes minutes of five stations"
"$programs/geotdoa" simulate "$(dirname -- "${BASH_SOURCE[0]}")/network.ini" -o "$work" \
    --from 2016-06-12T00:00:00Z \
    --to "$(printf '2016-06-12T%02d:%02d:59Z' $(((minutes - 1) / 60)) $(((minutes - 1) % 60)))"

: >"$work/serve.log"
"$programs/geotdoa" serve "$work/network.ini" -o "$work/results" \
    --set service.listen=tcp://127.0.0.1:0 --set service.http=127.0.0.1:0 2>>"$work/serve.log" &
centre=$!
until [[ $(announced 'listening on') ]]; do
    if [[ -z $(jobs -pr) ]]; then
        centre=
        cat -- "$work/serve.log" >&2
        exit 1
    fi
    sleep 0.1
done

while read -r name; do
    "$programs/geotdoa-capture" "$work/network.ini" --station "$name" --spool "$work/spool/$name" \
        --speed "$speed" --set "station.$name.source=replay" \
        --set "service.address=$(announced 'listening on')" &
    stations+=($!)
done < <(sed -n 's/^\[station \(.*\)\]$/\1/p' "$work/network.ini")

say "the service's messages are in $work/serve.log; Ctrl-C ends it all. The status page:"
announced 'status page at'
for station in "${stations[@]}"; do
    wait "$station" || say "a station has ended early; the others go on"
done
say "the replay has ended; the page stays until Ctrl-C"
wait "$centre"
