/* A target gives any bytes to one parser, and asserts what must hold whatever they are. */
#ifndef GEOTDOA_TESTS_FUZZ_TARGET_H
#define GEOTDOA_TESTS_FUZZ_TARGET_H

#include <assert.h>
#include <stddef.h>
#include <stdint.h>

#include "core/frame/frame.h"
#include "od/earth/earth.h"

struct fuzz_input {
    const uint8_t *bytes;
    size_t size;
    const char *path; /* of a file that holds them, if the target names one */
    const struct earth *earth;
};

/* Whether the parser took the input. If not, `error` says why. */
typedef bool fuzz_target(const struct fuzz_input *input, struct error *error);

fuzz_target fuzz_archive, fuzz_deflate, fuzz_member, fuzz_frame_log, fuzz_sigmf, fuzz_tar;
fuzz_target fuzz_wire, fuzz_tsip, fuzz_opening;
fuzz_target fuzz_compressed, fuzz_table, fuzz_settings, fuzz_run_file, fuzz_results;
fuzz_target fuzz_tle, fuzz_omm, fuzz_opm, fuzz_oem, fuzz_sp3, fuzz_tdm, fuzz_catalogue, fuzz_eop;
fuzz_target fuzz_eop_note, fuzz_intelsat, fuzz_icgem, fuzz_igrf;

/* A frame that a parser gave must come back the same from its record. */
void fuzz_check_frame(const struct frame *frame);

#endif
