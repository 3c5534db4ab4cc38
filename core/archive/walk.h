/* Every file below a folder, in an order that depends on the names alone. */
#ifndef GEOTDOA_CORE_ARCHIVE_WALK_H
#define GEOTDOA_CORE_ARCHIVE_WALK_H

#include "core/frame/verdict.h"

/* Names are relative to the folder. */
struct walk_visitor {
    bool (*file)(void *context, const char *name, struct error *error);
    void (*reject)(void *context, const char *name, bool damaged, const char *reason);
    void *context;
};

/* Follows links, but enters no folder twice. Fails if `folder` itself cannot be read. */
bool walk_folder(const char *folder, const struct walk_visitor *visitor, struct error *error);

#endif
