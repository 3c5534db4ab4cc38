/* What kind of orbit a file holds, and in what form, told by its content. */
#ifndef GEOTDOA_OD_FORMATS_ORBIT_FILE_H
#define GEOTDOA_OD_FORMATS_ORBIT_FILE_H

#include "core/base/error.h"

enum orbit_kind {
    ORBIT_NONE,
    ORBIT_TLE,
    ORBIT_OMM,
    ORBIT_OPM,
    ORBIT_OEM,
    ORBIT_SP3,
    ORBIT_INTELSAT,
    ORBIT_CATALOGUE, /* of states; a catalogue of TLEs is a TLE file */
};

enum orbit_form { ORBIT_LINES, ORBIT_XML, ORBIT_JSON, ORBIT_CSV };

struct orbit_file {
    enum orbit_kind kind;
    enum orbit_form form;
};

/* False only if the file cannot be read. For ORBIT_NONE, `error` says what was expected. */
bool orbit_file_identify(const char *path, struct orbit_file *file, struct error *error);
/* For a line that the reader of `kind` would pass over: fails if it opens another kind or form. */
bool orbit_file_check_stray(const char *text, enum orbit_kind kind, struct error *error);

#endif
