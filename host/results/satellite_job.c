#include "host/results/satellite_job.h"

#include <stdlib.h>

#include "core/file/path.h"
#include "core/text/text.h"

char *satellite_folder(const char *out_dir, const struct network *network, struct error *error)
{
    if (!network->satellite.section)
        return text_copy(out_dir, error);
    char *name = path_safe_name(network->satellite.section, error);
    char *folder = name ? path_format(error, "%s/" SATELLITES_FOLDER "/%s", out_dir, name) : NULL;
    free(name);
    return folder;
}

static void name_note(void *context, enum note_level level, const char *text)
{
    const struct satellite_job *own = context;
    note(own->whole_notes, level, "%s: %s", own->job.network->satellite.section, text);
}

bool satellite_job_open(struct satellite_job *own, const struct job *whole,
                        const struct network *network, struct error *error)
{
    *own = (struct satellite_job){
        *whole, satellite_folder(whole->out_dir, network, error), {name_note, own}, whole->notes};
    own->job.network = network;
    own->job.out_dir = own->out_dir;
    if (network->satellite.section) {
        own->job.notes = &own->notes;
        own->job.fleet_dir = whole->out_dir;
    }
    return own->out_dir != NULL;
}

void satellite_job_close(struct satellite_job *own)
{
    free(own->out_dir);
    own->out_dir = NULL;
}
