/* The stations, their keys and their counts. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/text/text.h"
#include "host/service/intake/internal.h"
#include "host/service/intake/layout.h"

static const double NOTE_S = 60; /* between notes on one station and outcome */

static int compare_with_name(const void *name, const void *peer)
{
    return strcmp(name, (*(struct peer *const *)peer)->name);
}

static int compare_with_key(const void *key, const void *peer)
{
    return strcmp(key, (*(struct peer *const *)peer)->key);
}

static int compare_names(const void *a, const void *b)
{
    return compare_with_name((*(struct peer *const *)a)->name, b);
}

static int compare_keys(const void *a, const void *b)
{
    return compare_with_key((*(struct peer *const *)a)->key, b);
}

/* The listed peer of that name in any letter case, or else one that was listed, or NULL. */
static struct peer *find_name(const struct intake *intake, const char *name)
{
    /* Nearly every message has the exact spelling. */
    struct peer *const *exact = bsearch(name, intake->by_name, intake->listed_count,
                                        sizeof(struct peer *), compare_with_name);
    struct peer *found = exact ? *exact : NULL;
    for (struct peer *peer = intake->peers; peer && !(found && found->listed); peer = peer->next)
        found = text_same_letters(peer->name, name) ? peer : found;
    return found;
}

struct peer *roster_find_name(struct intake *intake, const char *name)
{
    pthread_mutex_lock(&intake->lock);
    struct peer *peer = find_name(intake, name);
    peer = peer && peer->listed ? peer : NULL;
    pthread_mutex_unlock(&intake->lock);
    return peer;
}

struct peer *roster_find_key(struct intake *intake, const char *key)
{
    pthread_mutex_lock(&intake->lock);
    struct peer *const *found =
        bsearch(key, intake->by_key, intake->listed_count, sizeof(struct peer *), compare_with_key);
    struct peer *peer = found && *key ? *found : NULL;
    pthread_mutex_unlock(&intake->lock);
    return peer;
}

void roster_hear(struct intake *intake, struct peer *peer)
{
    pthread_mutex_lock(&intake->lock);
    peer->counts.heard_s = parallel_clock_s();
    pthread_mutex_unlock(&intake->lock);
}

void roster_count(struct intake *intake, struct peer *peer, enum outcome outcome,
                  const char *reason, size_t size)
{
    struct intake_counts *counts = &peer->counts;
    double now_s = parallel_clock_s();
    pthread_mutex_lock(&intake->lock);
    bool is_refusal = outcome > OUTCOME_DUPLICATE;
    bool is_news = is_refusal && now_s >= peer->note_at_s[outcome];
    bool has_recovered = outcome == OUTCOME_STORED && peer->fault_was_noted;
    if (has_recovered || (is_news && outcome == OUTCOME_NOT_STORED))
        peer->fault_was_noted = !has_recovered;
    counts->frames[outcome]++;
    if (is_news)
        peer->note_at_s[outcome] = now_s + NOTE_S;
    if (is_refusal)
        status_put_text(counts->refusal, reason);
    if (outcome == OUTCOME_NOT_STORED)
        status_put_text(counts->store_fault, reason);
    if (outcome == OUTCOME_STORED) {
        counts->stored_bytes += size;
        counts->store_fault[0] = '\0';
    }
    pthread_mutex_unlock(&intake->lock);
    if (is_news && outcome == OUTCOME_NOT_STORED)
        note(intake->notes, NOTE_WARNING, "%s: %s; its frames wait there", peer->name, reason);
    else if (is_news)
        note(intake->notes, NOTE_WARNING, "refused a message from %s: %s",
             peer->name ? peer->name : "an unknown sender", reason);
    else if (has_recovered)
        note(intake->notes, NOTE_INFO, "%s: frames are stored again", peer->name);
}

static void add_counts(struct intake_counts *sum, const struct intake_counts *counts)
{
    for (size_t n = 0; n < OUTCOME_COUNT; n++)
        sum->frames[n] += counts->frames[n];
    sum->stored_bytes += counts->stored_bytes;
    sum->heard_s = fmax(sum->heard_s, counts->heard_s);
    if (!sum->refusal[0])
        memcpy(sum->refusal, counts->refusal, sizeof sum->refusal);
    if (!sum->store_fault[0])
        memcpy(sum->store_fault, counts->store_fault, sizeof sum->store_fault);
}

struct intake_counts intake_counts(struct intake *intake, const char *station)
{
    struct intake_counts sum = {.heard_s = NAN};
    pthread_mutex_lock(&intake->lock);
    if (!station)
        add_counts(&sum, &intake->stranger.counts);
    const struct peer *first = station ? find_name(intake, station) : intake->peers;
    for (const struct peer *peer = first; peer;) {
        add_counts(&sum, &peer->counts);
        peer = !station ? peer->next : peer->namesake != first ? peer->namesake : NULL;
    }
    pthread_mutex_unlock(&intake->lock);
    return sum;
}

static bool check_station(const struct intake *intake, const struct intake_station *stations,
                          size_t index, struct error *error)
{
    const struct intake_station *station = &stations[index];
    if (!station->public_key && intake->has_keys)
        note(intake->notes, NOTE_WARNING, "the station %s has no public_key, so it cannot send",
             station->name);
    if (station->public_key && !key_check(station->public_key, error))
        return FAIL_AT(error, "the public_key of the station %s", station->name);
    for (size_t n = 0; station->public_key && n < index; n++) {
        if (stations[n].public_key && strcmp(stations[n].public_key, station->public_key) == 0)
            return FAIL_USAGE(error,
                              "the stations %s and %s have the same public_key: make one for each "
                              "with geotdoa keygen",
                              stations[n].name, station->name);
    }
    char *folder = intake_folder(intake->out_dir, station->name, error);
    bool made = folder && layout_make_folder(folder, error);
    free(folder);
    return made;
}

static void destroy_peer(struct peer *peer)
{
    free(peer->name);
    free(peer->folder);
    free(peer);
}

/* By the exact spelling, which names the folder. A new one is not yet listed. */
static struct peer *find_or_add(struct intake *intake, const char *name, struct error *error)
{
    struct peer *peer = intake->peers;
    while (peer && strcmp(peer->name, name) != 0)
        peer = peer->next;
    if (peer)
        return peer;
    peer = array_create(1, sizeof *peer, error);
    if (!peer)
        return NULL;
    peer->name = text_copy(name, error);
    peer->folder = intake_folder(intake->out_dir, name, error);
    if (!peer->name || !peer->folder) {
        destroy_peer(peer);
        return NULL;
    }
    peer->counts.heard_s = NAN;
    peer->backlog = backlog_recall(intake->out_dir, name);
    struct peer *namesake = find_name(intake, name);
    peer->namesake = namesake ? namesake->namesake : peer;
    if (namesake)
        namesake->namesake = peer;
    peer->next = intake->peers;
    intake->peers = peer;
    return peer;
}

bool intake_set_stations(struct intake *intake, const struct intake_station *stations, size_t count,
                         struct error *error)
{
    if (count > LIMIT_STATIONS)
        return FAIL_USAGE(error, "there are %zu stations, and %d are allowed", count,
                          LIMIT_STATIONS);
    for (size_t n = 0; n < count; n++) {
        if (!check_station(intake, stations, n, error))
            return false;
    }
    struct peer *peers[LIMIT_STATIONS];
    size_t found = 0;
    pthread_mutex_lock(&intake->lock);
    while (found < count && (peers[found] = find_or_add(intake, stations[found].name, error)))
        found++;
    if (found == count) {
        for (struct peer *peer = intake->peers; peer; peer = peer->next)
            peer->listed = false;
        for (size_t n = 0; n < count; n++) {
            const char *key = stations[n].public_key;
            peers[n]->listed = true;
            snprintf(peers[n]->key, sizeof peers[n]->key, "%s", key ? key : "");
            intake->by_name[n] = intake->by_key[n] = peers[n];
        }
        intake->listed_count = count;
        qsort(intake->by_name, count, sizeof(struct peer *), compare_names);
        qsort(intake->by_key, count, sizeof(struct peer *), compare_keys);
    }
    pthread_mutex_unlock(&intake->lock);
    return found == count;
}

void roster_release(struct intake *intake)
{
    while (intake->peers) {
        struct peer *peer = intake->peers;
        intake->peers = peer->next;
        destroy_peer(peer);
    }
}
