/* Preloaded, this makes the system clock synchronised whatever the machine's is, or unsynchronised
 * if GEOTDOA_TEST_UNSYNCHRONISED is set. */
#include <stdlib.h>
#include <sys/timex.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's is reserved. */
int adjtimex(struct timex *state)
{
    /* chrony without rtcsync leaves the flag set, and ntpd lets the bound grow to half a second. */
    *state = (struct timex){.status = STA_UNSYNC,
                            .maxerror = getenv("GEOTDOA_TEST_UNSYNCHRONISED") ? 16000000 : 520000};
    return TIME_ERROR;
}
