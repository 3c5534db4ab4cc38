#include "core/base/progress.h"

static void show_nothing(void *context, const char *task, const char *unit, double done, double all)
{
    (void)context, (void)task, (void)unit, (void)done, (void)all;
}

const struct progress progress_unseen = {.show = show_nothing};
