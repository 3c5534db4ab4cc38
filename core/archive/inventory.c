/* A first walk stamps each shelf from its files' sizes and times. A second opens the files of the
 * shelves whose stamp is not the kept one. */
#include "core/archive/inventory_parts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/archive/scan.h"
#include "core/archive/transponders.h"
#include "core/base/array.h"
#include "core/file/stamp.h"
#include "core/text/text.h"

struct taking {
    struct inventory *inventory;
    const struct skip_sink *undated;
    bool reopen, opening_stale;
    bool warned_misnamed;
    bool failed; /* in a skip, which cannot say so; `error` has the cause */
    struct error *error;
    /* Of the file in hand: */
    uint64_t name_stamp;
    int32_t shelf_day;
    struct shelf *shelf; /* NULL for none */
    size_t holding;      /* the last that was added to */
};

struct shelf *inventory_shelf(struct inventory *inventory, int32_t day, struct error *error)
{
    size_t at = inventory->shelf_count;
    for (size_t low = 0; low < at;) {
        size_t middle = low + (at - low) / 2;
        if (inventory->shelves[middle].day < day)
            low = middle + 1;
        else
            at = middle;
    }
    if (at < inventory->shelf_count && inventory->shelves[at].day == day)
        return &inventory->shelves[at];
    if (!ARRAY_RESERVE(inventory->shelves, inventory->shelf_capacity, inventory->shelf_count + 1,
                       error))
        return NULL;
    struct shelf *shelf = &inventory->shelves[at];
    memmove(shelf + 1, shelf, (inventory->shelf_count++ - at) * sizeof *shelf);
    *shelf = (struct shelf){.day = day,
                            .looked_at = slot_of(day, 0) - NAME_LEAD <= inventory->last &&
                                         slot_of(day, UTC_DAY_S) + NAME_TRAIL >= inventory->first};
    return shelf;
}

static bool is_in_span(const struct inventory *inventory, const struct holding *holding)
{
    return holding->first <= inventory->last && holding->last >= inventory->first;
}

bool inventory_add_holding(struct inventory *inventory, struct holding holding, struct error *error)
{
    if (!ARRAY_RESERVE(inventory->holdings, inventory->holding_capacity,
                       inventory->holding_count + 1, error))
        return false;
    holding.tag = text_copy(holding.tag, error);
    if (holding.tag)
        inventory->holdings[inventory->holding_count++] = holding;
    return holding.tag != NULL;
}

/* A misnamed file that an earlier run came across is not missed by a short one. */
static bool look_at_known_holders(struct inventory *inventory, struct error *error)
{
    for (size_t i = 0; i < inventory->holding_count; i++) {
        struct shelf *shelf = inventory_shelf(inventory, inventory->holdings[i].shelf, error);
        if (!shelf)
            return false;
        shelf->looked_at |= is_in_span(inventory, &inventory->holdings[i]);
    }
    return true;
}

static bool meet_file(void *context, const struct surveyed_file *file, bool *wanted,
                      struct error *error)
{
    struct taking *taking = context;
    taking->name_stamp = stamp_mix(text_hash(file->name), text_hash(file->folder_tag));
    taking->shelf = NULL;
    taking->shelf_day = NO_SHELF;
    if (!file->in_folder || file->name_slot == NO_SLOT) {
        *wanted = !taking->opening_stale;
        return true;
    }
    taking->shelf_day = slot_day(file->name_slot);
    struct shelf *shelf = inventory_shelf(taking->inventory, taking->shelf_day, error);
    if (!shelf)
        return false;
    taking->shelf = shelf;
    *wanted = taking->opening_stale && shelf->stale;
    if (!taking->opening_stale && shelf->looked_at) {
        struct stat status;
        uint64_t stamp = stamp_mix(text_hash(GEOTDOA_VERSION), taking->name_stamp);
        shelf->stamp += stat(file->path, &status) == 0 ? stamp_strict(stamp, &status) : stamp;
    }
    return true;
}

static bool is_holding_for(const struct taking *taking, size_t index, int64_t slot, const char *tag)
{
    const struct holding *holding = &taking->inventory->holdings[index];
    return holding->shelf == taking->shelf_day && slot_day(holding->first) == slot_day(slot) &&
           strcmp(holding->tag, tag) == 0;
}

/* Stamps are summed, so the order of the files does not count. */
static struct holding *hold(struct taking *taking, const struct surveyed_file *file, int64_t slot,
                            const char *tag, uint64_t stamp, struct error *error)
{
    struct inventory *inventory = taking->inventory;
    size_t count = inventory->holding_count;
    if (taking->holding >= count || !is_holding_for(taking, taking->holding, slot, tag)) {
        size_t after = count;
        while (after > 0 && !is_holding_for(taking, after - 1, slot, tag))
            after--;
        char copy[TAG_SIZE];
        snprintf(copy, sizeof copy, "%s", tag);
        struct holding fresh = {taking->shelf_day, slot, slot, .tag = copy};
        if (after == 0 && !inventory_add_holding(inventory, fresh, error))
            return NULL;
        taking->holding = after > 0 ? after - 1 : count;
        if (taking->shelf && strchr(tag, '\n'))
            taking->shelf->kept_stamp = 0;
    }
    struct holding *holding = &inventory->holdings[taking->holding];
    holding->first = slot < holding->first ? slot : holding->first;
    holding->last = slot > holding->last ? slot : holding->last;
    holding->stamp += stamp_version(stamp_mix(stamp_mix(taking->name_stamp, (uint64_t)slot), stamp),
                                    &file->status);
    return holding;
}

static bool is_continuous(const struct surveyed_file *file)
{
    return format_list[file->format] != &format_zip &&
           format_list[file->format] != &format_frame_log;
}

static uint64_t cut_stamp(const struct archive_options *options)
{
    return stamp_mix(options->cut_samples, (uint64_t)(int64_t)(options->cut_offset_s * 1e15));
}

static bool take_piece(void *context, const struct surveyed_file *file, const struct piece *piece,
                       const char *tag, struct error *error)
{
    struct taking *taking = context;
    struct holding *holding =
        hold(taking, file, piece->slot, tag, stamp_mix(piece->size, piece->crc), error);
    if (!holding)
        return false;
    holding->frames++;
    holding->is_cut |= is_continuous(file);
    if (!taking->warned_misnamed && surveyed_file_is_misnamed(file, piece->slot)) {
        surveyed_file_warn_misnamed(file, taking->inventory->options.notes);
        taking->warned_misnamed = true;
    }
    return true;
}

static void leave_file(void *context, const struct surveyed_file *file,
                       const struct recording *recording)
{
    const struct taking *taking = context;
    if (taking->shelf && is_continuous(file))
        taking->shelf->cut = cut_stamp(recording->options);
    /* Its companion may change while it does not. */
    if (taking->shelf && format_list[file->format]->has_companion)
        taking->shelf->kept_stamp = 0;
}

static void take_skip(void *context, const struct surveyed_file *file, const struct skip *skip)
{
    struct taking *taking = context;
    if (!skip->dated) {
        if (!taking->opening_stale)
            taking->undated->take(taking->undated->context, skip);
        return;
    }
    /* Another user, or the same one later, may be able to open it. */
    if (taking->shelf && file->status.st_nlink == 0)
        taking->shelf->kept_stamp = 0;
    taking->failed = taking->failed || !hold(taking, file, slot_of(skip->day, skip->second), "",
                                             text_hash(skip->reason), taking->error);
}

/* Returns whether any shelf that still has files is stale. */
static bool forget_stale(struct inventory *inventory, bool all, struct error *error)
{
    bool any = false;
    for (size_t i = 0; i < inventory->shelf_count; i++) {
        struct shelf *shelf = &inventory->shelves[i];
        shelf->stale =
            shelf->looked_at && (all || !shelf->stamp || shelf->stamp != shelf->kept_stamp ||
                                 (shelf->cut && shelf->cut != cut_stamp(&inventory->options)));
        if (shelf->stale) {
            shelf->kept_stamp = shelf->stamp;
            shelf->cut = 0;
        }
        any |= shelf->stale && shelf->stamp;
        inventory->has_news |= shelf->stale;
    }
    size_t kept = 0;
    for (size_t i = 0; i < inventory->holding_count; i++) {
        struct holding holding = inventory->holdings[i];
        /* The shelf of a holding exists, so nothing is added here. */
        if (holding.shelf != NO_SHELF && inventory_shelf(inventory, holding.shelf, error)->stale)
            free(holding.tag);
        else
            inventory->holdings[kept++] = holding;
    }
    inventory->holding_count = kept;
    return any;
}

static int compare_holdings(const void *a, const void *b)
{
    const struct holding *x = a, *y = b;
    return x->first != y->first ? (x->first < y->first ? -1 : 1) : strcmp(x->tag, y->tag);
}

static bool check_transponders(const struct inventory *inventory, struct error *error)
{
    struct transponders met = {0};
    for (size_t i = 0; i < inventory->holding_count; i++)
        if (is_in_span(inventory, &inventory->holdings[i]))
            transponders_meet(&met, &inventory->options, inventory->holdings[i].tag);
    return transponders_check(&met, &inventory->options, error);
}

static bool take(struct taking *taking, struct error *error)
{
    struct inventory *inventory = taking->inventory;
    struct survey_visitor visitor = {meet_file, take_piece, leave_file, take_skip, taking};
    if (!look_at_known_holders(inventory, error) ||
        !survey_archive(&inventory->options, &visitor, error))
        return false;
    taking->opening_stale = true;
    if (forget_stale(inventory, taking->reopen, error) &&
        !survey_archive(&inventory->options, &visitor, error))
        return false;
    if (inventory->holding_count > 0)
        qsort(inventory->holdings, inventory->holding_count, sizeof *inventory->holdings,
              compare_holdings);
    return check_transponders(inventory, error);
}

struct inventory *inventory_take(const struct archive_options *options, const char *kept_path,
                                 bool reopen, const struct skip_sink *undated, struct error *error)
{
    struct inventory *inventory = array_create(1, sizeof *inventory, error);
    if (!inventory)
        return NULL;
    *inventory = (struct inventory){.options = *options,
                                    .first = slot_from(options->span.from),
                                    .last = slot_to(options->span.to)};
    struct error in_skip;
    struct taking taking = {inventory, undated, reopen, .error = &in_skip};
    bool done =
        (!kept_path || inventory_recall(inventory, kept_path, error)) && take(&taking, error);
    if (done && taking.failed)
        *error = in_skip;
    if (!done || taking.failed) {
        error_prefix(error, "the archive of %s", options->station);
        inventory_destroy(&inventory);
    }
    return inventory;
}

void inventory_destroy(struct inventory **inventory)
{
    if (!*inventory)
        return;
    for (size_t i = 0; i < (*inventory)->holding_count; i++)
        free((*inventory)->holdings[i].tag);
    free((*inventory)->holdings);
    free((*inventory)->shelves);
    free(*inventory);
    *inventory = NULL;
}

bool inventory_days(const struct inventory *inventory, struct day_set *days, struct error *error)
{
    for (size_t i = 0; i < inventory->holding_count; i++) {
        const struct holding *holding = &inventory->holdings[i];
        if (is_in_span(inventory, holding) && !day_set_add(days, slot_day(holding->first), error))
            return false;
    }
    return true;
}

/* The place of the first holding that is not before the day. */
static size_t find_day(const struct inventory *inventory, int32_t day)
{
    size_t low = 0;
    for (size_t high = inventory->holding_count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (inventory->holdings[middle].first < slot_of(day, 0))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct inventory_day inventory_of_day(const struct inventory *inventory, int32_t day)
{
    struct inventory_day sum = {0};
    for (size_t i = find_day(inventory, day), end = find_day(inventory, day + 1); i < end; i++) {
        const struct holding *holding = &inventory->holdings[i];
        sum.held = true;
        sum.is_cut |= holding->is_cut;
        sum.stamp += holding->stamp;
        if (is_in_span(inventory, holding) &&
            name_suits_transponder(holding->tag, inventory->options.transponder))
            sum.frames += holding->frames;
    }
    return sum;
}

bool inventory_name_days(const struct inventory *inventory, int32_t day, struct day_set *name_days,
                         struct error *error)
{
    for (size_t i = find_day(inventory, day), end = find_day(inventory, day + 1); i < end; i++) {
        int32_t shelf = inventory->holdings[i].shelf;
        if (shelf != NO_SHELF && !day_set_add(name_days, shelf, error))
            return false;
    }
    return true;
}
