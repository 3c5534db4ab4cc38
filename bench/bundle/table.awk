# The short table, from measure.sh's rows: step, status, contender, work, speed and last message.

function figure(work, contender) {
    return (work, contender) in speeds ? sprintf("%.0f", speeds[work, contender]) : "-"
}

# Without OpenCL, the fused kernels are those that ran through CUDA.
function gain(work, other,    ours) {
    ours = (work, "fused") in speeds ? "fused" : "cuda"
    if (!((work, ours) in speeds) || !((work, other) in speeds))
        return "-"
    return sprintf("%.2f", speeds[work, ours] / speeds[work, other])
}

BEGIN { FS = "\t" }

{
    if (!($1 in seen))
        seen[steps[++step_count] = $1] = 1
    counts[$1, $2]++
}

$2 != "passed" {
    what = $1 ($3 == "" ? "" : ", " $3) ($4 == "" ? "" : ", " $4)
    troubles = troubles sprintf("%s: %s: %.200s\n", $2 == "failed" ? "FAILED" : $2, what, $6)
}

$5 != "null" && $1 ~ /^(speed|rival|cuda)$/ {
    if (!($4 in seen))
        seen[works[++work_count] = $4] = 1
    speeds[$4, $3] = $5
}

$5 != "null" && $1 ~ /^(sizes|files)$/ {
    others = others sprintf("%-6s %-33s %10.0f\n", $1, $4, $5)
}

END {
    printf "\n%-8s %6s %6s %7s\n", "step", "passed", "failed", "skipped"
    for (i = 1; i <= step_count; i++)
        printf "%-8s %6d %6d %7d\n", steps[i], counts[steps[i], "passed"],
            counts[steps[i], "failed"], counts[steps[i], "skipped"]
    line = "%-30s %10s %10s %10s %10s %7s %7s\n"
    if (work_count)
        printf "\n" line, "pair-seconds a second", "fused", "clFFT", "rival", "via CUDA", "/clFFT",
            "/rival"
    for (i = 1; i <= work_count; i++) {
        work = works[i]
        printf line, work, figure(work, "fused"), figure(work, "clfft"), figure(work, "rival"),
            figure(work, "cuda"), gain(work, "clfft"), gain(work, "rival")
    }
    if (others != "")
        printf "\npair-seconds a second, fused\n%s", others
    if (troubles != "")
        printf "\n%s", troubles
}
