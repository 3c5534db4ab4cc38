#include "host/results/target.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/base/parallel.h"
#include "core/file/path.h"
#include "host/results/day_table.h"

struct judgement {
    struct path_text path; /* of the receipt */
    struct receipt before, now;
    bool stands; /* the old receipt is true of the seconds asked for, but for what can be mended */
    bool to_mend;
};

struct day_part day_part_of(int32_t day, struct utc_span span)
{
    double last = day == span.to.day ? floor(span.to.second) : UTC_DAY_S;
    return (struct day_part){day == span.from.day ? (int32_t)ceil(span.from.second) : 0,
                             last >= UTC_DAY_S - 1 ? UTC_DAY_S : (int32_t)last};
}

static bool covers(struct day_part whole, struct day_part part)
{
    return whole.first <= part.first && whole.last >= part.last;
}

static struct path_text receipt_path(const struct target *target)
{
    const struct target_kind *kind = target->kind;
    return path_print("%s/state/receipts/%s/%s.txt", target->job->out_dir, kind->stage,
                      target->day == NO_DAY ? kind->result : utc_format_day(target->day).text);
}

/* The folder of table `index`, or NULL after the last. */
static const char *table_folder(const struct target *target, size_t index)
{
    const struct target_kind *kind = target->kind;
    if (target->day == NO_DAY || index > ARRAY_LENGTH(kind->other_tables))
        return NULL;
    return index == 0 ? kind->result : kind->other_tables[index - 1];
}

static void list_inputs(const struct target *target, struct manifest *manifest)
{
    if (!target->kind->list_inputs)
        return;
    manifest_add(manifest, GEOTDOA_VERSION, "the version of geotdoa");
    target->kind->list_inputs(target, manifest);
}

static void list_outputs(const struct target *target, struct manifest *manifest)
{
    manifest_release(manifest);
    const char *folder;
    for (size_t i = 0; (folder = table_folder(target, i)); i++) {
        char name[64];
        snprintf(name, sizeof name, "its table in %s/", folder);
        manifest_add_table(manifest, target->job, folder, target->day, name);
    }
    if (target->kind->list_other_outputs)
        target->kind->list_other_outputs(target, manifest);
}

/* Says why, if the old receipt's list differs. */
static bool differs(const struct judgement *judgement, enum receipt_list list,
                    struct target_outcome *outcome)
{
    struct manifest_difference difference =
        manifest_compare(&judgement->before.lists[list], &judgement->now.lists[list]);
    if (!difference.found)
        return false;
    snprintf(outcome->why, sizeof outcome->why, "%s %s", difference.name,
             list == RECEIPT_OUTPUTS ? "is not as it was left"
             : difference.pending    ? "will be made anew"
                                     : "changed");
    /* Tables are deleted to save room, and what was made of them still holds. */
    if (!difference.pending && !(list == RECEIPT_OUTPUTS && difference.is_gone))
        outcome->cause = DUE_STALE;
    return true;
}

/* Says why, if the counts of a receipt that is true otherwise call for another run. */
static bool is_unfinished(const struct target *target, const uint64_t counts[],
                          struct target_outcome *outcome)
{
    const char *why = NULL;
    if (target->job->discard && counts[RECEIPT_KEPT] > 0) {
        why = "it holds rows of earlier runs";
    } else if (counts[RECEIPT_DAMAGE] && target->kind->stamp_damage &&
               target->kind->stamp_damage(target) != counts[RECEIPT_DAMAGE]) {
        why = "a damaged recording, or the position that chose between two sites, changed";
        outcome->cause = DUE_STALE;
    }
    if (why)
        snprintf(outcome->why, sizeof outcome->why, "%s", why);
    return why != NULL;
}

static void compare(const struct target *target, struct judgement *judgement,
                    struct target_outcome *outcome)
{
    if (!receipt_read(judgement->path.text, &judgement->before)) {
        bool made = judgement->now.lists[RECEIPT_OUTPUTS].lines.size > 0;
        snprintf(outcome->why, sizeof outcome->why, "%s",
                 made ? "nothing records what it was made from" : "not made yet");
        outcome->cause = made ? DUE_OTHERWISE : DUE_UNMADE;
    } else if (!covers(judgement->before.part, target->part)) {
        snprintf(outcome->why, sizeof outcome->why, "%s",
                 "the last run covered only part of the day");
        outcome->cause = DUE_UNMADE;
    } else if ((!target->kind->list_inputs || !differs(judgement, RECEIPT_INPUTS, outcome)) &&
               !differs(judgement, RECEIPT_OUTPUTS, outcome) &&
               !is_unfinished(target, judgement->before.counts, outcome)) {
        snprintf(outcome->why, sizeof outcome->why, "%s",
                 target->kind->list_inputs ? "asked for" : "no archive holds it");
        judgement->stands = true;
        judgement->to_mend = differs(judgement, RECEIPT_MENDABLE, outcome);
    }
}

static enum target_need decide(const struct target *target, const struct judgement *judgement)
{
    enum job_mode mode = target->job->mode;
    if (!target->kind->list_inputs)
        return judgement->stands && !judgement->to_mend && !target->job->discard ? TARGET_CURRENT
                                                                                 : TARGET_TO_MEND;
    if (!judgement->stands || mode == JOB_FORCE)
        return TARGET_TO_MAKE;
    if (judgement->to_mend)
        return TARGET_TO_MEND;
    return mode == JOB_RESUME ? TARGET_CURRENT : TARGET_TO_MAKE;
}

static void release_judgement(struct judgement *judgement)
{
    receipt_release(&judgement->before);
    receipt_release(&judgement->now);
}

/* The judgement is to be released after a failure too. */
static bool judge(const struct target *target, struct judgement *judgement,
                  struct target_outcome *outcome, struct error *error)
{
    const struct target_kind *kind = target->kind;
    *judgement =
        (struct judgement){receipt_path(target), receipt_start(error), .now = receipt_start(error)};
    *outcome = (struct target_outcome){kind->list_inputs ? TARGET_TO_MAKE : TARGET_CURRENT,
                                       .why = "asked for"};
    if (target->job->mode == JOB_UNRECORDED)
        return true;
    struct manifest *lists = judgement->now.lists;
    list_inputs(target, &lists[RECEIPT_INPUTS]);
    if (kind->list_mendable)
        kind->list_mendable(target, &lists[RECEIPT_MENDABLE]);
    list_outputs(target, &lists[RECEIPT_OUTPUTS]);
    if (receipt_failed(&judgement->now))
        return false;
    compare(target, judgement, outcome);
    outcome->need = decide(target, judgement);
    if (judgement->stands && outcome->need != TARGET_TO_MAKE)
        memcpy(outcome->counts, judgement->before.counts, sizeof outcome->counts);
    if (outcome->need == TARGET_TO_MEND)
        strncat(outcome->why, "; no frame is read", sizeof outcome->why - strlen(outcome->why) - 1);
    return true;
}

bool target_judge(const struct target *target, struct target_outcome *outcome, struct error *error)
{
    struct judgement judgement;
    bool done = judge(target, &judgement, outcome, error);
    release_judgement(&judgement);
    return done;
}

/* If another run replaced an input meanwhile, nobody knows which of the two was read. */
static void check_inputs(const struct target *target, struct manifest *listed)
{
    struct manifest again = {.error = listed->error};
    list_inputs(target, &again);
    listed->failed |= again.failed;
    if (!again.failed && manifest_compare(listed, &again).found)
        manifest_add(listed, "yes", "an input that was being rewritten");
    manifest_release(&again);
}

/* A run over part of what the old receipt vouches for leaves the rest vouched for. */
static bool write_receipt(const struct target *target, struct judgement *judgement,
                          const struct target_outcome *outcome, struct error *error)
{
    struct receipt *now = &judgement->now;
    const struct receipt *before = &judgement->before;
    bool within = judgement->stands && !covers(target->part, before->part);
    now->part = within ? before->part : target->part;
    memcpy(now->counts, within ? before->counts : outcome->counts, sizeof now->counts);
    check_inputs(target, &now->lists[RECEIPT_INPUTS]);
    if (within && judgement->to_mend)
        manifest_add(&now->lists[RECEIPT_MENDABLE], "yes", "a setting of part of the day");
    if (judgement->stands && !target->kind->list_inputs)
        manifest_add_all(&now->lists[RECEIPT_INPUTS], &before->lists[RECEIPT_INPUTS]);
    list_outputs(target, &now->lists[RECEIPT_OUTPUTS]);
    return !receipt_failed(now) && receipt_write(judgement->path.text, now, error);
}

static bool act(const struct target *target, struct target_outcome *outcome, struct error *error)
{
    const struct target_kind *kind = target->kind;
    struct judgement judgement;
    bool done = judge(target, &judgement, outcome, error);
    if (done && outcome->need != TARGET_CURRENT) {
        done =
            (outcome->need == TARGET_TO_MAKE ? kind->make : kind->mend)(target, outcome, error) &&
            (outcome->unrecorded || target->job->mode == JOB_UNRECORDED ||
             write_receipt(target, &judgement, outcome, error));
    }
    release_judgement(&judgement);
    return done;
}

/* A changed output.compress makes nothing anew. */
static bool convert_tables(const struct target *target, struct error *error)
{
    const struct job *job = target->job;
    enum compression form = job->network->output.compress;
    struct file_lock *lock = NULL;
    const char *folder;
    bool done = true;
    for (size_t i = 0; done && (folder = table_folder(target, i)); i++) {
        if (day_file_has_form(job->out_dir, folder, target->day, form))
            continue;
        if (!lock)
            lock = results_lock(job->out_dir, target->kind->result, target->day, error);
        done = lock && day_file_convert(job->out_dir, folder, target->day, form, error);
    }
    file_lock_release(&lock);
    return done;
}

static bool add_to_dry_run(const struct target *target, struct target_outcome *outcome,
                           struct error *error)
{
    const struct target_kind *kind = target->kind;
    struct dry_run *dry_run = target->job->dry_run;
    uint64_t rows = 0;
    if (target->job->discard && kind->count_discarded && !dry_run->writes_state &&
        !kind->count_discarded(target, &rows, error))
        return false;
    size_t length = strlen(outcome->why);
    if (rows > 0)
        snprintf(outcome->why + length, sizeof outcome->why - length,
                 "; %" PRIu64 " rows of the day cannot be made again, and would be removed", rows);
    return dry_run_add(
        dry_run,
        (struct dry_run_item){kind->stage, kind->result, target->day, outcome->cause, outcome->why},
        error);
}

bool target_update(const struct target *target, struct target_outcome *outcome, struct error *error)
{
    const struct job *job = target->job;
    if (!target_judge(target, outcome, error))
        return false;
    if (job->dry_run)
        return outcome->need == TARGET_CURRENT || add_to_dry_run(target, outcome, error);
    bool done = true;
    if (outcome->need != TARGET_CURRENT) {
        struct file_lock *lock =
            results_lock(job->out_dir, target->kind->result, target->day, error);
        done = lock && act(target, outcome, error);
        file_lock_release(&lock);
    }
    return done && (outcome->unrecorded || convert_tables(target, error));
}

bool target_has_receipt(const struct target *target)
{
    return access(receipt_path(target).text, F_OK) == 0;
}

bool target_stage_has_run(const struct job *job, const char *stage)
{
    return access(path_print("%s/state/receipts/%s", job->out_dir, stage).text, F_OK) == 0;
}

bool target_table_days(const struct job *job, const char *folder, struct utc_span span,
                       struct day_set *days, struct error *error)
{
    return day_file_list(job->out_dir, folder, span, days, error) &&
           dry_run_days(job->dry_run, folder, span.from.day, span.to.day, days, error);
}

size_t target_workers(const struct job *job, size_t most)
{
    size_t cores = job->dry_run ? 1 : parallel_cores();
    return cores < most ? cores : most;
}

void target_tell_current(const struct job *job, const char *stage, size_t current, size_t days)
{
    if (current > 0 && !job->dry_run)
        note(job->notes, NOTE_INFO, "%s: %zu of %zu day%s up to date", stage, current, days,
             days == 1 ? " is" : "s are");
}
