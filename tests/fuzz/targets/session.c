#include "tests/fuzz/targets/session.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "core/base/array.h"
#include "core/frame/crc.h"

/* Each has its seeds in seeds.py. */
static const struct {
    const char *name;
    fuzz_target *target;
    const char *path;
} targets[] = {
    {"zip", fuzz_archive, "input.zip"},
    {"deflate", fuzz_deflate, NULL},
    {"member", fuzz_member, NULL},
    {"wav", fuzz_archive, "20171127T104156Z_77500_input_iq.wav"},
    {"frame-log", fuzz_frame_log, "input.frames"},
    {"sigmf", fuzz_sigmf, "input.sigmf-meta"},
    {"tar", fuzz_tar, "input.sigmf"},
    {"sigmf-zip", fuzz_archive, "input.sigmf.zip"},
    {"wire", fuzz_wire, NULL},
    {"opening", fuzz_opening, NULL},
    {"tsip", fuzz_tsip, NULL},
    {"compressed", fuzz_compressed, "input.gz"},
    {"table", fuzz_table, "input.csv"},
    {"settings", fuzz_settings, "input.ini"},
    {"run-file", fuzz_run_file, "input.ini"},
    {"results", fuzz_results, NULL},
    {"tle", fuzz_tle, "input.tle"},
    {"omm", fuzz_omm, "input.omm"},
    {"omm-csv", fuzz_omm, "input.csv"},
    {"omm-json", fuzz_omm, "input.json"},
    {"omm-xml", fuzz_omm, "input.xml"},
    {"opm", fuzz_opm, "input.opm"},
    {"oem", fuzz_oem, "input.oem"},
    {"oem-xml", fuzz_oem, "input.xml"},
    {"intelsat", fuzz_intelsat, "input.txt"},
    {"sp3", fuzz_sp3, "input.sp3"},
    {"tdm", fuzz_tdm, "input.tdm"},
    {"catalogue", fuzz_catalogue, "input.txt"},
    {"eop", fuzz_eop, "input.all"},
    {"eop-note", fuzz_eop_note, "input.oem"},
    {"icgem", fuzz_icgem, "input.gfc"},
    {"igrf", fuzz_igrf, "input.txt"},
};

/* Takes the place of core's. With every checksum zero, changed bytes reach the code behind it. */
uint32_t crc_update(uint32_t crc, const void *bytes, size_t size)
{
    (void)crc;
    (void)bytes;
    (void)size;
    return 0;
}

bool fuzz_session_start(struct fuzz_session *session, const char *name, struct error *error)
{
    size_t n = 0;
    while (n < ARRAY_LENGTH(targets) && strcmp(targets[n].name, name) != 0)
        n++;
    if (n == ARRAY_LENGTH(targets))
        return FAIL(error, "there is no target \"%s\"", name);
    *session = (struct fuzz_session){.target = targets[n].target, .path = targets[n].path};
    if (session->path) {
        session->descriptor = open(session->path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
        if (session->descriptor < 0)
            return FAIL_SYSTEM(error, "cannot write %s", session->path);
    }
    session->earth = earth_create(NULL, error);
    return session->earth != NULL;
}

bool fuzz_session_try(const struct fuzz_session *session, const uint8_t *bytes, size_t size,
                      struct error *error)
{
    bool written =
        !session->path || (pwrite(session->descriptor, bytes, size, 0) == (ssize_t)size &&
                           ftruncate(session->descriptor, (off_t)size) == 0);
    assert(written);
    struct fuzz_input input = {bytes, size, session->path, session->earth};
    *error = (struct error){0};
    bool taken = session->target(&input, error);
    assert(taken || (error->text[0] && !error->of_system));
    return taken;
}
