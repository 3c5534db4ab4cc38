/* SigMF as an archive format: a recording's metadata or data, a tar, or a collection. A piece's
 * offset is the number of its recording among those that the file leads to. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/archive/sigmf/choice.h"
#include "core/archive/sigmf/piece.h"
#include "core/base/array.h"
#include "core/text/text.h"

enum { HEAD_BYTES = 4096 };

struct lister {
    const struct recording *recording;
    const struct listing *listing;
    struct container container;
    struct sigmf_choice choice;
    json_t *json; /* of the first recording, if it is already loaded */
    struct span {
        int64_t first, last;
        size_t number;
    } * spans; /* of the recordings that have frames */
    size_t span_count;
};

static bool recognise(const uint8_t start[FORMAT_PROBE_BYTES])
{
    return sigmf_begins_json(start, FORMAT_PROBE_BYTES);
}

static bool begins_as_json(struct file_view *view)
{
    size_t size = view->file_size < HEAD_BYTES ? (size_t)view->file_size : HEAD_BYTES;
    const uint8_t *head = file_view_at(view, 0, size);
    return head && sigmf_begins_json(head, size);
}

/* The name of the metadata whose dataset is the container's own file, to free(); or NULL. */
static char *find_metadata(const struct container *container)
{
    static const char *const extensions[] = {SIGMF_META, ".json"};
    bool is_data = container_name_ends(container->name, SIGMF_DATA);
    struct error error;
    for (size_t n = 0; n < (is_data ? ARRAY_LENGTH(extensions) : 1); n++) {
        char *path = container_sibling(container->path, extensions[n], &error);
        bool there =
            path && strcmp(path, container->path) != 0 && (is_data || access(path, F_OK) == 0);
        free(path);
        char *name = there ? container_sibling(container->name, extensions[n], &error) : NULL;
        struct container_file file = {0};
        bool found = name && container_find(container, name, &file, &error) == VERDICT_SOUND;
        free(file.path);
        json_t *json = NULL;
        if (found && !is_data) {
            container_load_json(container, name, &json, &error);
            char *dataset = container_dataset(name, json, &error);
            found = dataset && strcmp(dataset, container->name) == 0;
            free(dataset);
            json_decref(json);
        }
        if (found)
            return name;
        free(name);
    }
    return NULL;
}

/* A dataset may begin with anything, a wav's header included. */
static bool claims(const struct recording *recording)
{
    if (container_name_ends(recording->name, SIGMF_DATA) || tar_recognise(recording->view) ||
        container_name_ends(recording->name, ".sigmf-collection"))
        return true;
    struct container container;
    struct error error;
    char *metadata =
        container_open(&container, recording, &error) ? find_metadata(&container) : NULL;
    bool found = metadata != NULL;
    free(metadata);
    container_close(&container);
    return found;
}

static struct sigmf_report report_on(const struct lister *lister, const char *member)
{
    return (struct sigmf_report){lister->listing, lister->recording->options->notes,
                                 lister->container.path, member};
}

static void reject(const struct lister *lister, const char *member, enum verdict verdict,
                   const char *reason)
{
    struct sigmf_report report = report_on(lister, member);
    sigmf_report_skip(&report, SIGMF_UNDATED, verdict == VERDICT_DAMAGED, "%s", reason);
    /* A recording that is lost whole is most often one with a field to add. */
    if (verdict == VERDICT_DAMAGED)
        sigmf_report_warn(&report, reason);
}

static enum verdict choose_in_tar(struct lister *lister, struct error *error)
{
    struct container *container = &lister->container;
    container->is_tar = true;
    enum verdict verdict = tar_list(lister->recording->view, &container->tar, error);
    if (verdict == VERDICT_FAILED || !sigmf_choice_add_tar(&lister->choice, &container->tar, error))
        return VERDICT_FAILED;
    if (lister->choice.count == 0)
        return verdict == VERDICT_SOUND ? UNWANTED(error, "a tar that holds no *" SIGMF_META)
                                        : verdict;
    if (verdict == VERDICT_DAMAGED)
        reject(lister, "", verdict, error->text);
    return VERDICT_SOUND;
}

static enum verdict choose_in_json(struct lister *lister, struct error *error)
{
    const struct container *container = &lister->container;
    bool named_so = strcasestr(container->name, ".sigmf") != NULL;
    enum verdict verdict =
        named_so || begins_as_json(lister->recording->view)
            ? container_load_json(container, container->name, &lister->json, error)
            : VERDICT_UNWANTED;
    const json_t *collection = json_object_get(lister->json, "collection");
    bool is_recording = json_object_get(lister->json, "global") != NULL;
    if (verdict != VERDICT_FAILED && !named_so && !collection && !is_recording)
        return UNWANTED(error, FORMAT_UNKNOWN);
    if (verdict != VERDICT_SOUND)
        return verdict;
    if (is_recording || !collection)
        return sigmf_choice_add(&lister->choice, text_copy(container->name, error), error)
                   ? VERDICT_SOUND
                   : VERDICT_FAILED;
    if (container->in_folder) /* its recordings are met by themselves */
        return VERDICT_SOUND;
    if (!sigmf_choice_add_streams(&lister->choice, collection, error))
        return VERDICT_FAILED;
    json_decref(lister->json);
    lister->json = NULL;
    return lister->choice.count ? VERDICT_SOUND
                                : DAMAGED(error, "the collection names nothing in core:streams");
}

static enum verdict choose(struct lister *lister, struct error *error)
{
    char *metadata = find_metadata(&lister->container);
    if (metadata && lister->container.in_folder) { /* it is read when the metadata is met */
        free(metadata);
        return VERDICT_SOUND;
    }
    if (metadata)
        return sigmf_choice_add(&lister->choice, metadata, error) ? VERDICT_SOUND : VERDICT_FAILED;
    if (container_name_ends(lister->container.name, SIGMF_DATA))
        return DAMAGED(error, "SigMF data without its " SIGMF_META " file beside it");
    return tar_recognise(lister->recording->view) ? choose_in_tar(lister, error)
                                                  : choose_in_json(lister, error);
}

static enum verdict list_dataset(struct lister *lister, size_t number, const char *label,
                                 const json_t *json, struct error *error)
{
    if (json_is_true(json_object_get(json_object_get(json, "global"), "core:metadata_only")) &&
        !json_object_get(json_object_get(json, "global"), "core:dataset"))
        return UNWANTED(error, "core:metadata_only says that it has no samples");
    struct sigmf_meta meta;
    struct container_file dataset = {0};
    struct sigmf_cuts cuts = {0};
    struct sigmf_report report = report_on(lister, label);
    enum verdict verdict = sigmf_meta_read(json, &meta, error);
    if (verdict == VERDICT_SOUND) {
        char *name = container_dataset(lister->choice.names[number], json, error);
        verdict = name ? container_find(&lister->container, name, &dataset, error) : VERDICT_FAILED;
        free(name);
    }
    if (verdict == VERDICT_SOUND &&
        !(sigmf_cut(&meta, dataset.size, lister->recording->options, &report, &cuts, error) &&
          sigmf_offer_pieces(&meta, &cuts, &dataset, label, number, lister->listing, error)))
        verdict = VERDICT_FAILED;
    if (cuts.count > 0)
        lister->spans[lister->span_count++] =
            (struct span){cuts.cuts[0].slot, cuts.cuts[cuts.count - 1].slot, number};
    sigmf_cuts_release(&cuts);
    free(dataset.path);
    free(meta.captures);
    return verdict;
}

static bool list_recording(struct lister *lister, size_t number, struct error *error)
{
    const char *name = lister->choice.names[number];
    const char *label = lister->json ? "" : name;
    json_t *json = json_incref(lister->json);
    enum verdict verdict =
        json ? VERDICT_SOUND : container_load_json(&lister->container, name, &json, error);
    if (verdict == VERDICT_SOUND)
        verdict = list_dataset(lister, number, label, json, error);
    json_decref(json);
    if (verdict == VERDICT_DAMAGED || verdict == VERDICT_UNWANTED)
        reject(lister, label, verdict, error->text);
    return verdict != VERDICT_FAILED;
}

static int compare_spans(const void *a, const void *b)
{
    const struct span *x = a, *y = b;
    if (x->first != y->first)
        return x->first < y->first ? -1 : 1;
    return (x->number > y->number) - (x->number < y->number);
}

/* Recordings of the same time are those of several stations, and a guess would be a wrong TDOA. */
static bool check_one_station(struct lister *lister, struct error *error)
{
    qsort(lister->spans, lister->span_count, sizeof *lister->spans, compare_spans);
    for (size_t n = 1; n < lister->span_count && !lister->choice.certain; n++) {
        const struct span *span = &lister->spans[n];
        if (span->first <= span[-1].last)
            return FAIL_USAGE(error,
                              "%s and %s are of the same time, and their names do not say which is "
                              "%s's: name the station after its recording, or give that recording "
                              "as its archive",
                              lister->choice.names[span[-1].number],
                              lister->choice.names[span->number],
                              lister->recording->options->station);
    }
    return true;
}

static bool list_choice(struct lister *lister, struct error *error)
{
    sigmf_choice_narrow(&lister->choice, lister->recording->options->station);
    lister->spans = array_create(lister->choice.count, sizeof *lister->spans, error);
    if (!lister->spans)
        return false;
    for (size_t n = lister->listing->from; n < lister->choice.count && n <= lister->listing->to;
         n++) {
        if (!list_recording(lister, n, error))
            return false;
    }
    return check_one_station(lister, error);
}

static enum verdict list(const struct recording *recording, const struct listing *listing,
                         struct error *error)
{
    struct lister lister = {.recording = recording, .listing = listing};
    enum verdict verdict = container_open(&lister.container, recording, error)
                               ? choose(&lister, error)
                               : VERDICT_FAILED;
    if (verdict == VERDICT_DAMAGED)
        reject(&lister, "", verdict, error->text);
    else if (verdict == VERDICT_SOUND && !list_choice(&lister, error))
        verdict = VERDICT_FAILED;
    free(lister.spans);
    json_decref(lister.json);
    sigmf_choice_release(&lister.choice);
    container_close(&lister.container);
    return verdict == VERDICT_DAMAGED ? VERDICT_SOUND : verdict;
}

const struct format format_sigmf = {
    .extension = SIGMF_META,
    .seeks = true,
    .has_companion = true,
    .recognise = recognise,
    .claims = claims,
    .list = list,
    .names_conflict = sigmf_names_conflict,
    .decoder_create = sigmf_decoder_create,
    .decoder_destroy = sigmf_decoder_destroy,
    .read = sigmf_read_piece,
};
