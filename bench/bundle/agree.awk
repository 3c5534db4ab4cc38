# awk -f agree.awk EXPECTED FOUND
#
# Holds peaks to the expected ones: the lag within 0.005 sample, and Q and rho within 1%. The files
# are two TDOA tables, or the JSON of two races. It prints the first difference and exits with 1.

# A value's key says where it stands. A tolerance below 0 is a share, and with none it is text.
function take(key, value, tolerance) {
    if (FILENAME == ARGV[1]) {
        keys[++expected] = key
        values[expected] = value
    } else if (key != keys[++found]) {
        fail("found " key ", where " (found > expected ? "nothing" : keys[found]) " was expected")
    } else if (!is_near(value, values[found], tolerance)) {
        fail(key " is " value ", where " values[found] " was expected")
    }
}

function is_near(value, wanted, tolerance) {
    if (!tolerance)
        return value "" == wanted ""
    # awks differ on NaN, so it is told by its spelling.
    return (value wanted) ~ /^[-+.0-9e]+$/ &&
        (value - wanted) ^ 2 <= (tolerance < 0 ? tolerance * wanted : tolerance) ^ 2
}

function fail(text) {
    print ARGV[1] ": " text
    failed = 1
    exit 1
}

BEGIN { FS = ARGV[1] ~ /\.csv$/ ? "," : "[ \":,]+" }

# At 50 MHz, 0.005 sample is 0.1 ns.
FS == "," && FNR > 1 {
    row = $1 "," $2 "," $3
    take("tdoa_ns of " row, $4, 0.1)
    take("q of " row, $5, -0.01)
    take("rho of " row, $6, -0.01)
    take("flags of " row, $8, 0)
}

FS != "," && $2 ~ /^(lag|q|rho)$/ {
    take($2 " of peak " ++peaks[FILENAME, $2], $3, $2 == "lag" ? 0.005 : -0.01)
}

END {
    if (!failed && !expected)
        fail("it holds no peaks")
    if (!failed && found < expected)
        fail(keys[found + 1] " is missing")
}
