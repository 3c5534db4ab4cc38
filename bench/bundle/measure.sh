#!/usr/bin/env bash
# Checks and times geotdoa on a host on which nothing can be installed. It needs only bash,
# coreutils and awk, and writes nothing in its own folder. docs/reference/bundle.md describes it.
set -uo pipefail
export LC_ALL=C
here=$(dirname -- "$(readlink -f -- "${BASH_SOURCE[0]}")")

# In order, with their limits in seconds. The compiler runs beside the two steps before its own.
steps=(device answers archive compile speed rival cuda sizes files)
declare -A limits_s=([device]=15 [answers]=60 [archive]=25 [compile]=80 [speed]=45 [rival]=40
    [cuda]=20 [sizes]=35 [files]=50)
day=2016-06-12

usage() {
    cat <<'END'
Usage: measure.sh [OPTION]... [STEP]...

Runs the steps, by default all, and writes DIR/results.json and DIR/table.txt.

  device    find the device; always run
  answers   every method and back end against known answers
  archive   the same against the tables of a small archive
  compile   build the two CUDA contenders with nvcc
  speed     time the back ends at 5 and 64 stations, with and without transfers
  rival     the same for the cuFFT rival, at its best sizes
  cuda      the same for the fused kernels through CUDA
  sizes     try lanes and batch sizes
  files     time zips and frame logs to the table

  -o, --out DIR      the folder of results (default: out)
  --device DEVICE    auto (the default: a GPU if there is one), cpu, gpu or a number
  --quick            short timings, and 12 stations for 64: to try the bundle, not the device
  --limit SECONDS    every step's time limit, in place of its own
  --cache DIR        keep built kernels here, in place of a temporary folder
  --arch ARCH        for nvcc, such as sm_90 (default: native)
END
}

die() {
    printf 'measure.sh: %s\n' "$*" >&2
    exit 2
}

read_options() {
    out=out asked_device=auto quick=false limit_s='' cache='' arch=native
    while (($#)); do
        case $1 in
        -o | --out | --device | --limit | --cache | --arch)
            [[ ${2-} ]] || die "$1 needs a value"
            ;;&
        -o | --out) out=$2 && shift ;;
        --device) asked_device=$2 && shift ;;
        --limit) limit_s=$2 && shift ;;
        --cache) cache=$2 && shift ;;
        --arch) arch=$2 && shift ;;
        --quick) quick=true ;;
        -h | --help) usage && exit ;;
        *)
            [[ $1 && ${limits_s[$1]-} ]] || die "\"$1\" is no step or option; see --help"
            chosen[$1]=1
            ;;
        esac
        shift
    done
    [[ $asked_device =~ ^(auto|cpu|gpu|[0-9]+)$ ]] ||
        die "--device is auto, cpu, gpu or a number, not \"$asked_device\""
    [[ $limit_s =~ ^([1-9][0-9]*)?$ ]] || die "--limit is a whole number from 1, not \"$limit_s\""
    ((${#chosen[@]})) || for step in "${steps[@]}"; do chosen[$step]=1; done
    chosen[device]=1
    [[ ! ${chosen[rival]-}${chosen[cuda]-} ]] || chosen[compile]=1

    if $quick; then
        many=12 timing_s=0.05 few_span_s=60 many_span_s=10
        usual_sizes=(--batch 100) lanes_tried=(1) batches_tried=(200) rival_sizes=("2,2000,160")
    else
        many=64 timing_s=0.5 few_span_s=14400 many_span_s=1200
        usual_sizes=() lanes_tried=(1 2 4 16) batches_tried=(2000 8000 32000)
        # LANES,BATCH,SECTION. A section takes about 0.1 MB a pair, so these fit a cache of 10 to
        # 50 MB or none.
        rival_sizes=("1,8000,"{320,2016} "2,8000,"{160,320,2016} "4,8000,"{80,160,320,2016}
            "8,2000,"{80,2016})
    fi
}

# Running and recording

begin_step() {
    step=$1
    local own_s=${limits_s[$step]}
    [[ $kind != cpu ]] || own_s=$((10 * own_s))
    deadline_s=$((SECONDS + ${limit_s:-$own_s}))
}

# limited COMMAND...: within what is left of the step's time.
limited() {
    local status=124
    if ((SECONDS < deadline_s)); then
        timeout -k 1 $((deadline_s - SECONDS)) "$@" </dev/null
        status=$?
    fi
    if ((status >= 124 && SECONDS >= deadline_s)); then
        echo "the step's time ran out" >&2
    elif ((status > 128)); then
        echo "ended by signal $((status - 128))" >&2
    fi
    return "$status"
}

# The bundle's libraries are for its own programs: the host's compiler may need other versions.
program() {
    limited env LD_LIBRARY_PATH="$libraries" "$here/bin/$1" "${@:2}"
}

json_text() {
    local text=${1//\\/\\\\}
    text=${text//\"/\\\"}
    text=${text//$'\n'/\\n}
    printf '"%s"' "${text//[[:cntrl:]]/ }"
}

# record STATUS CONTENDER WORK MESSAGES [JSON]
record() {
    local speed=null last_message=${4##*$'\n'}
    [[ $step == answers || ! ${5-} =~ \"pair_seconds_per_s\":\ ([0-9.e+-]+) ]] ||
        speed=${BASH_REMATCH[1]}
    results+=("{\"step\": \"$step\", \"contender\": \"$2\", \"work\": \"$3\", \"status\": \"$1\",
\"pair_seconds_per_s\": $speed, \"messages\": $(json_text "$4"), \"output\": ${5:-null}}")
    rows+=("$(printf '%s\t' "$step" "$1" "$2" "$3" "$speed" "${last_message//[[:cntrl:]]/ }")")
    [[ $1 != failed ]] || passed=false
}

# attempt CONTENDER WORK COMMAND...: the command may print a JSON object, with its braces on lines
# of their own.
attempt() {
    if "${@:3}" >"$scratch/output" 2>"$scratch/messages"; then
        record passed "$1" "$2" "$(tail -n 60 "$scratch/messages")" \
            "$(awk '/^[{]$/, /^[}]$/' "$scratch/output")"
    else
        record failed "$1" "$2" "$(tail -q -n 60 "$scratch/output" "$scratch/messages")"
    fi
}

write_results() {
    local processor IFS=,
    processor=$(awk '/^model name/ { sub(/^[^:]*: */, ""); print; exit }' /proc/cpuinfo)
    processor=${processor:-$(uname -m)}
    cat >"$out/results.json" <<END || die "cannot write in $out"
{"format": 1, "version": $(json_text "$(<"$here/version.txt")"), "quick": $quick,
"finished": $1, "passed": $passed, "wall_s": $SECONDS,
"device": {"name": $(json_text "$card"), "driver": $(json_text "$driver")},
"host": {"processor": $(json_text "$processor"), "cores": $(nproc)},
"results": [${results[*]}]}
END
    {
        printf '%s\n' "${card:-no device}, driver ${driver:-none}" "$processor, $(nproc) cores"
        printf '%s\n' "${rows[@]}" | awk -f "$here/table.awk"
    } >"$out/table.txt" || die "cannot write in $out"
}

# The devices

# Sets device, kind, card, platform and driver from `geotdoa devices`.
pick_device() {
    local line found=''
    program geotdoa devices >"$scratch/devices" || return
    cat "$scratch/devices" >&2
    while IFS= read -r line; do
        if [[ $found && $line =~ ^\ +(.*),\ driver\ (.*) ]]; then
            platform=${BASH_REMATCH[1]} driver=${BASH_REMATCH[2]}
            return
        elif [[ $line =~ ^([0-9]+)\ \ ([a-z]+)\ \ (.*) ]] &&
            [[ $1 == "${BASH_REMATCH[1]}" || $1 == "${BASH_REMATCH[2]}" ]]; then
            found=1 device=${BASH_REMATCH[1]} kind=${BASH_REMATCH[2]}
            card=${BASH_REMATCH[3]%  (auto)}
        fi
    done <"$scratch/devices"
    return 1
}

find_opencl() {
    local wanted=${asked_device/auto/gpu}
    pick_device "$wanted" && return
    # NVIDIA's container runtime mounts the driver, but often not the ICD file that names it.
    if OCL_ICD_VENDORS=libnvidia-opencl.so.1 pick_device "$wanted"; then
        export OCL_ICD_VENDORS=libnvidia-opencl.so.1
        return
    fi
    # With a card at hand, the processor is not what was meant.
    [[ $asked_device == auto && ! $nvidia ]] && pick_device cpu && return
    echo "OpenCL has no device \"$wanted\"" >&2
    return 1
}

step_device() {
    nvidia=$(limited nvidia-smi --query-gpu=name,driver_version --format=csv,noheader \
        2>/dev/null) || nvidia=''
    nvidia=${nvidia%%$'\n'*}
    local status=passed
    if ! find_opencl 2>"$scratch/messages"; then
        status=failed no_opencl="there is no OpenCL device"
        card=${nvidia%, *} driver=${nvidia##*, }
        [[ $asked_device != auto || ! $nvidia || ! $nvcc ]] || status=skipped
    fi
    record "$status" "" OpenCL "$(<"$scratch/messages")"

    backends=(fused clfft)
    [[ $kind != cpu ]] || backends+=(vector)
    [[ $platform == *NVIDIA* || ($no_opencl && $nvidia) ]] || no_cuda="the device is not NVIDIA's"
    [[ $arch != native ]] || no_compiler=$no_cuda
    [[ $nvcc ]] || no_compiler="there is no nvcc" no_cuda=$no_compiler
    [[ ${chosen[compile]-} && ! $no_compiler ]] || return 0
    begin_step compile
    compile rival -lcufft
    compile fused -Ikernels -diag-suppress 177
}

# compile CONTENDER NVCC_OPTION...: in the background.
compile() {
    (cd "$here/source" && limited "$nvcc" -arch="$arch" -O3 -std=c++17 -shared -Xcompiler -fPIC \
        -I. "bench/gpu/$1.cu" -o "$scratch/$1.so" "${@:2}") >"$scratch/$1.log" 2>&1 &
    compilers[$1]=$!
}

await_compiler() {
    wait "${compilers[$1]}"
    local status=$?
    cat "$scratch/$1.log" >&2
    return "$status"
}

step_compile() {
    attempt rival nvcc await_compiler rival
    attempt cuda nvcc await_compiler fused
}

# Frames in memory

# race STATIONS PROGRAM ARGUMENT...: a full search, whose first peaks must be the expected ones.
race() {
    program "${@:2}" >"$scratch/race" || { cat "$scratch/race" && return 1; }
    awk -f "$here/agree.awk" "$here/expected/peaks-$1.json" "$scratch/race" >&2 &&
        cat "$scratch/race"
}

# bench BACKEND STATIONS full|track|beam|coherent OPTION...
bench() {
    local words=(geotdoa bench --device "$device" --backend "$1" --stations "$2" --quick --json
        "${@:4}")
    case $3 in
    full) race "$2" "${words[@]}" ;;
    track | beam) program "${words[@]}" --search "$3" ;;
    coherent) program "${words[@]}" --method coherent ;;
    esac
}

step_answers() {
    local backend search
    for backend in "${backends[@]}"; do
        for search in full track beam coherent; do
            attempt "$backend" "$search" bench "$backend" 5 "$search" --lanes 1 --batch 100 \
                --seconds 0.01
        done
    done
}

step_speed() {
    local backend stations timed=("${usual_sizes[@]}" --seconds "$timing_s")
    for backend in fused clfft; do
        for stations in 5 "$many"; do
            attempt "$backend" "$stations stations, with transfers" \
                bench "$backend" "$stations" full "${timed[@]}"
            attempt "$backend" "$stations stations, without transfers" \
                bench "$backend" "$stations" full "${timed[@]}" --resident
        done
    done
    attempt fused "$many stations, tracked" bench fused "$many" track "${timed[@]}"
    attempt fused "5 stations, coherent" bench fused 5 coherent "${timed[@]}"
}

# race_cuda SHARED_OBJECT SIZES...
race_cuda() {
    local stations
    for stations in 5 "$many"; do
        attempt "$step" "$stations stations, with transfers" race "$stations" geotdoa-cuda \
            "$scratch/$1" "$stations" transfers "$timing_s" "${@:2}"
        attempt "$step" "$stations stations, without transfers" race "$stations" geotdoa-cuda \
            "$scratch/$1" "$stations" resident "$timing_s" "${@:2}"
    done
}

step_rival() {
    race_cuda rival.so "${rival_sizes[@]}"
}

step_cuda() {
    race_cuda fused.so {2,4,8},8000,8000
}

step_sizes() {
    local stations size
    for stations in 5 "$many"; do
        for size in "${lanes_tried[@]}"; do
            attempt fused "$stations stations, --lanes $size" bench fused "$stations" full \
                "${usual_sizes[@]}" --seconds "$timing_s" --lanes "$size"
        done
        for size in "${batches_tried[@]}"; do
            attempt fused "$stations stations, --batch $size" bench fused "$stations" full \
                --seconds "$timing_s" --batch "$size"
        done
    done
}

# Files

# correlate BACKEND FOLDER full|track|coherent OPTION...: makes $table.
correlate() {
    local key=search
    [[ $3 != coherent ]] || key=method
    program geotdoa correlate "$2/network.ini" -o "$scratch/tables" --strict \
        --set "correlator.device=$device" --set "correlator.backend=$1" \
        --set "correlator.$key=$3" "${@:4}" >&2
}

# check_archive BACKEND ARCHIVE SEARCH
check_archive() {
    rm -rf "$scratch/tables"
    correlate "$1" "$here/archives/$2" "$3" &&
        awk -f "$here/agree.awk" "$here/expected/$2-$3.csv" "$table" >&2
}

step_archive() {
    local backend work
    for backend in "${backends[@]}"; do
        for work in "detected full" "detected track" "iq full" "iq coherent"; do
            attempt "$backend" "$work" check_archive "$backend" "${work% *}" "${work#* }"
        done
    done
}

last_second() {
    date -u -d "@$(($1 - 1))" "+${day}T%TZ"
}

# simulate STATIONS SECONDS: makes zips and logs, and has their kernels built by a first, short run.
simulate() {
    rm -rf "$scratch"/{zips,logs,tables}
    program geotdoa simulate "$here/networks/$1.ini" -o "$scratch/zips" --from "$day" \
        --to "$(last_second "$2")" >&2 &&
        program geotdoa pack "$scratch/zips/network.ini" -o "$scratch/logs" >&2 &&
        correlate fused "$scratch/logs" track --to "$(last_second 10)"
}

# time_table STATIONS SECONDS zips|logs SEARCH: from the program's start to its end.
time_table() {
    local wanted=$(($2 * $1 * ($1 - 1) / 2)) start_ns wall_ns count
    rm -rf "$scratch/tables"
    start_ns=$(date +%s%N)
    correlate fused "$scratch/$3" "$4" --to "$(last_second "$2")" || return
    wall_ns=$(($(date +%s%N) - start_ns))
    count=$(($(wc -l <"$table") - 1))
    ((count == wanted)) || { echo "the table has $count rows, not $wanted" >&2 && return 1; }
    printf '{\n"rows": %d, "wall_s": %.3f, "pair_seconds_per_s": %d\n}\n' "$count" "${wall_ns}e-9" \
        $((count * 1000000000 / wall_ns))
}

step_files() {
    attempt "" "simulating 5 stations" simulate 5 "$few_span_s"
    attempt fused "5 stations, one second" time_table 5 1 logs full
    attempt fused "5 stations, zips" time_table 5 "$few_span_s" zips full
    attempt fused "5 stations, frame logs" time_table 5 "$few_span_s" logs full
    attempt "" "simulating $many stations" simulate "$many" "$many_span_s"
    attempt fused "$many stations, frame logs" time_table "$many" "$many_span_s" logs full
    attempt fused "$many stations, frame logs, tracked" time_table "$many" "$many_span_s" logs track
}

declare -A chosen=() compilers=()
read_options "$@"
mkdir -p -- "$out" || die "cannot make the folder $out"
scratch=$(mktemp -d) || die "cannot make a temporary folder; set TMPDIR"
scratch=$(readlink -f -- "$scratch")
trap 'wait; rm -rf -- "$scratch"' EXIT
trap 'exit 130' INT TERM
cache=$(readlink -m -- "${cache:-$scratch/cache}")
export XDG_CACHE_HOME=$cache POCL_CACHE_DIR=$cache/pocl CUDA_CACHE_PATH=$cache/cuda
mkdir -p -- "$POCL_CACHE_DIR" "$CUDA_CACHE_PATH" || die "cannot write in $cache"
table=$scratch/tables/tdoa/$day.csv

nvcc=$(PATH=$PATH:${CUDA_HOME:-/usr/local/cuda}/bin command -v nvcc)
libraries=$here/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
libraries+=:/usr/local/nvidia/lib64:/usr/local/nvidia/lib
[[ ! $nvcc ]] || libraries+=:$(dirname -- "$(readlink -f -- "$nvcc")")/../lib64

results=() rows=() passed=true
device='' kind='' card='' platform='' driver='' no_opencl='' no_compiler='' no_cuda=''
for name in "${steps[@]}"; do
    [[ ${chosen[$name]-} ]] || continue
    echo "measure.sh: $name, at $SECONDS s" >&2
    begin_step "$name"
    case $name in
    compile) obstacle=$no_compiler ;;
    rival | cuda) obstacle=$no_cuda ;;
    *) obstacle=$no_opencl ;;
    esac
    if [[ $obstacle ]]; then
        record skipped "" "" "$obstacle"
    else
        "step_$name"
    fi
    # So that a run which is cut short leaves what it had.
    write_results false
done
write_results true
cat -- "$out/table.txt"
$passed
