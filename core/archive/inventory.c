/* A first walk stamps each group from its files' sizes and times. A second opens the files of the
 * groups whose stamp is not the kept one. */
#include "core/archive/inventory_parts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/archive/scan.h"
#include "core/archive/transponders.h"
#include "core/base/array.h"
#include "core/file/stamp.h"
#include "core/text/text.h"

struct inventory_pass {
    struct inventory *inventory;
    const struct skip_sink *undated;
    bool reopen, opening_stale;
    bool warned_misnamed;
    bool failed; /* in a skip, which cannot say so; `error` has the cause */
    struct error *error;
    /* Of the file in hand: */
    uint64_t name_stamp;
    int32_t group_day;
    struct file_group *group; /* NULL for none */
    size_t holding;           /* the last that was added to */
};

struct file_group *inventory_group(struct inventory *inventory, int32_t day, struct error *error)
{
    size_t at = inventory->group_count;
    for (size_t low = 0; low < at;) {
        size_t middle = low + (at - low) / 2;
        if (inventory->groups[middle].day < day)
            low = middle + 1;
        else
            at = middle;
    }
    if (at < inventory->group_count && inventory->groups[at].day == day)
        return &inventory->groups[at];
    if (!ARRAY_RESERVE(inventory->groups, inventory->group_capacity, inventory->group_count + 1,
                       error))
        return NULL;
    struct file_group *group = &inventory->groups[at];
    memmove(group + 1, group, (inventory->group_count++ - at) * sizeof *group);
    *group =
        (struct file_group){.day = day,
                            .looked_at = slot_of(day, 0) - NAME_LEAD <= inventory->last &&
                                         slot_of(day, UTC_DAY_S) + NAME_TRAIL >= inventory->first};
    return group;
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
        struct file_group *group = inventory_group(inventory, inventory->holdings[i].group, error);
        if (!group)
            return false;
        group->looked_at |= is_in_span(inventory, &inventory->holdings[i]);
    }
    return true;
}

static bool meet_file(void *context, const struct scanned_file *file, bool *wanted,
                      struct error *error)
{
    struct inventory_pass *pass = context;
    pass->name_stamp = stamp_mix(text_hash(file->name), text_hash(file->folder_tag));
    pass->group = NULL;
    pass->group_day = NO_GROUP;
    if (!file->in_folder || file->name_slot == NO_SLOT) {
        *wanted = !pass->opening_stale;
        return true;
    }
    pass->group_day = slot_day(file->name_slot);
    struct file_group *group = inventory_group(pass->inventory, pass->group_day, error);
    if (!group)
        return false;
    pass->group = group;
    *wanted = pass->opening_stale && group->stale;
    if (!pass->opening_stale && group->looked_at) {
        struct stat status;
        uint64_t stamp = stamp_mix(text_hash(GEOTDOA_VERSION), pass->name_stamp);
        group->stamp += stat(file->path, &status) == 0 ? stamp_strict(stamp, &status) : stamp;
    }
    return true;
}

static bool is_holding_for(const struct inventory_pass *pass, size_t index, int64_t slot,
                           const char *tag)
{
    const struct holding *holding = &pass->inventory->holdings[index];
    return holding->group == pass->group_day && slot_day(holding->first) == slot_day(slot) &&
           strcmp(holding->tag, tag) == 0;
}

/* Stamps are summed, so the order of the files does not count. */
static struct holding *hold(struct inventory_pass *pass, const struct scanned_file *file,
                            int64_t slot, const char *tag, uint64_t stamp, struct error *error)
{
    struct inventory *inventory = pass->inventory;
    size_t count = inventory->holding_count;
    if (pass->holding >= count || !is_holding_for(pass, pass->holding, slot, tag)) {
        size_t after = count;
        while (after > 0 && !is_holding_for(pass, after - 1, slot, tag))
            after--;
        char copy[TAG_SIZE];
        snprintf(copy, sizeof copy, "%s", tag);
        struct holding fresh = {pass->group_day, slot, slot, .tag = copy};
        if (after == 0 && !inventory_add_holding(inventory, fresh, error))
            return NULL;
        pass->holding = after > 0 ? after - 1 : count;
        if (pass->group && strchr(tag, '\n'))
            pass->group->kept_stamp = 0;
    }
    struct holding *holding = &inventory->holdings[pass->holding];
    holding->first = slot < holding->first ? slot : holding->first;
    holding->last = slot > holding->last ? slot : holding->last;
    holding->stamp +=
        stamp_version(stamp_mix(stamp_mix(pass->name_stamp, (uint64_t)slot), stamp), &file->status);
    return holding;
}

static bool is_continuous(const struct scanned_file *file)
{
    return format_list[file->format] != &format_zip &&
           format_list[file->format] != &format_frame_log;
}

static uint64_t cut_stamp(const struct archive_options *options)
{
    return stamp_mix(options->cut_samples, (uint64_t)(int64_t)(options->cut_offset_s * 1e15));
}

static bool take_piece(void *context, const struct scanned_file *file, const struct piece *piece,
                       const char *tag, struct error *error)
{
    struct inventory_pass *pass = context;
    struct holding *holding =
        hold(pass, file, piece->slot, tag, stamp_mix(piece->size, piece->crc), error);
    if (!holding)
        return false;
    holding->frames++;
    holding->is_cut |= is_continuous(file);
    scan_warn_if_misnamed(file, piece->slot, pass->inventory->options.notes,
                          &pass->warned_misnamed);
    return true;
}

static void leave_file(void *context, const struct scanned_file *file)
{
    const struct inventory_pass *pass = context;
    if (pass->group && is_continuous(file))
        pass->group->cut = cut_stamp(&pass->inventory->options);
    /* Its companion may change while it does not. */
    if (pass->group && format_list[file->format]->has_companion)
        pass->group->kept_stamp = 0;
}

static void take_skip(void *context, const struct scanned_file *file, const struct skip *skip)
{
    struct inventory_pass *pass = context;
    if (!skip->dated) {
        if (!pass->opening_stale)
            pass->undated->take(pass->undated->context, skip);
        return;
    }
    /* Another user, or the same one later, may be able to open it. */
    if (pass->group && file->status.st_nlink == 0)
        pass->group->kept_stamp = 0;
    pass->failed = pass->failed || !hold(pass, file, slot_of(skip->day, skip->second), "",
                                         text_hash(skip->reason), pass->error);
}

/* Returns whether any group that still has files is stale. */
static bool forget_stale(struct inventory *inventory, bool all, struct error *error)
{
    bool any = false;
    for (size_t i = 0; i < inventory->group_count; i++) {
        struct file_group *group = &inventory->groups[i];
        group->stale =
            group->looked_at && (all || !group->stamp || group->stamp != group->kept_stamp ||
                                 (group->cut && group->cut != cut_stamp(&inventory->options)));
        if (group->stale) {
            group->kept_stamp = group->stamp;
            group->cut = 0;
        }
        any |= group->stale && group->stamp;
        inventory->has_news |= group->stale;
    }
    size_t kept = 0;
    for (size_t i = 0; i < inventory->holding_count; i++) {
        struct holding holding = inventory->holdings[i];
        /* The group of a holding exists, so nothing is added here. */
        if (holding.group != NO_GROUP && inventory_group(inventory, holding.group, error)->stale)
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

static enum owner owner_of(const struct inventory *inventory, const struct holding *holding)
{
    return transponders_owner_within(&inventory->options, holding->tag, holding->first,
                                     holding->last);
}

static bool check_transponders(const struct inventory *inventory, struct error *error)
{
    struct transponders met = {0};
    for (size_t i = 0; i < inventory->holding_count; i++) {
        const struct holding *holding = &inventory->holdings[i];
        /* What was left out has a holding too, with no frames and no tag. */
        if (is_in_span(inventory, holding) && holding->frames > 0)
            transponders_meet(&met, &inventory->options, holding->tag, holding->last);
    }
    return transponders_check(&met, &inventory->options, error);
}

static bool take(struct inventory_pass *pass, struct error *error)
{
    struct inventory *inventory = pass->inventory;
    struct scan_visitor visitor = {meet_file, take_piece, leave_file, take_skip, pass};
    if (!look_at_known_holders(inventory, error) ||
        !scan_archive(&inventory->options, &visitor, error))
        return false;
    pass->opening_stale = true;
    if (forget_stale(inventory, pass->reopen, error) &&
        !scan_archive(&inventory->options, &visitor, error))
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
    struct inventory_pass pass = {inventory, undated, reopen, .error = &in_skip};
    bool done = (!kept_path || inventory_recall(inventory, kept_path, error)) && take(&pass, error);
    if (done && pass.failed)
        *error = in_skip;
    if (!done || pass.failed) {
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
    free((*inventory)->groups);
    free(*inventory);
    *inventory = NULL;
}

static bool concerns_us(const struct inventory *inventory, const struct holding *holding)
{
    return !*holding->tag || owner_of(inventory, holding) != OWNER_NEIGHBOUR;
}

bool inventory_days(const struct inventory *inventory, struct day_set *days, struct error *error)
{
    for (size_t i = 0; i < inventory->holding_count; i++) {
        const struct holding *holding = &inventory->holdings[i];
        if (is_in_span(inventory, holding) && concerns_us(inventory, holding) &&
            !day_set_add(days, slot_day(holding->first), error))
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
        if (!concerns_us(inventory, holding))
            continue;
        sum.held = true;
        sum.is_cut |= holding->is_cut;
        sum.stamp += holding->stamp;
        if (is_in_span(inventory, holding) && owner_of(inventory, holding) == OWNER_OURS)
            sum.frames += holding->frames;
    }
    return sum;
}

bool inventory_name_days(const struct inventory *inventory, int32_t day, struct day_set *name_days,
                         struct error *error)
{
    for (size_t i = find_day(inventory, day), end = find_day(inventory, day + 1); i < end; i++) {
        int32_t group = inventory->holdings[i].group;
        if (group != NO_GROUP && !day_set_add(name_days, group, error))
            return false;
    }
    return true;
}
