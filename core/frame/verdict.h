/* What came of reading one piece of input. */
#ifndef GEOTDOA_CORE_VERDICT_H
#define GEOTDOA_CORE_VERDICT_H

#include "core/base/error.h"

/* With any but VERDICT_SOUND the caller's struct error holds the reason. */
enum verdict {
    VERDICT_FAILED,   /* the machine is at fault, and the work cannot go on */
    VERDICT_DAMAGED,  /* the input is at fault */
    VERDICT_UNWANTED, /* nothing is at fault, but there is no frame in it */
    VERDICT_SOUND,
};

#define DAMAGED(error, ...)                                                                        \
    (error_set((error), ERROR_FAILED, __VA_ARGS__), (enum verdict)VERDICT_DAMAGED)
#define UNWANTED(error, ...)                                                                       \
    (error_set((error), ERROR_FAILED, __VA_ARGS__), (enum verdict)VERDICT_UNWANTED)

#endif
