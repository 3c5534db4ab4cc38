/* The members of a zip, from its directory or, failing that, from their own headers. The layouts
 * are those of PKWARE's APPNOTE.TXT 6.3, sections 4.3 and 4.5.3. */
#ifndef GEOTDOA_CORE_ARCHIVE_ZIP_LIST_H
#define GEOTDOA_CORE_ARCHIVE_ZIP_LIST_H

#include "core/archive/format.h"

#define ZIP_LOCAL_MAGIC "PK\3\4"

enum { ZIP_LOCAL_BYTES = 30, ZIP_LOCAL_NAME_LENGTH_AT = 26, ZIP_LOCAL_EXTRA_LENGTH_AT = 28 };
enum zip_flag { ZIP_ENCRYPTED = 1, ZIP_DESCRIPTOR = 8 };
enum zip_method { ZIP_STORED = 0, ZIP_DEFLATED = 8 };

/* A piece's offset is that of the member's local header. */
enum verdict zip_list(const struct recording *recording, const struct listing *listing,
                      struct error *error);

#endif
