#include "host/bench/race.h"
#include "host/bench/sizing.h"

const char *const sizing_search_names[] = {
    [SEARCH_FULL] = "full", [SEARCH_TRACK] = "track", [SEARCH_BEAM] = "beam"};
static const char *const stage_names[] = {"correlate", "average", "locate", "orbit", "report"};

static void add_spread(struct spread *sum, struct spread part)
{
    *sum = (struct spread){sum->least + part.least, sum->most + part.most, sum->sum + part.sum,
                           part.count};
}

/* The stages run one after another, so their memory does not add up. */
static struct stage_cost total_of(const struct search_cost *search)
{
    struct stage_cost total = {0};
    for (const struct stage_cost *one = search->stages; one < search->stages + SIZED_STAGES;
         one++) {
        add_spread(&total.wall_s, one->wall_s);
        add_spread(&total.core_s, one->core_s);
        total.disk_bytes += one->disk_bytes;
        if (one->memory_bytes.most > total.memory_bytes.most)
            total.memory_bytes = one->memory_bytes;
    }
    return total;
}

static void print_cost(const char *search, const char *stage, struct stage_cost cost)
{
    printf("%-6s %-9s %12.*f ±%2.0f%% %9.3g ±%2.0f%% %9.0f ±%2.0f%% %12.3f\n", search, stage,
           spread_mean(cost.wall_s) > UTC_DAY_S / 100.0 ? 2 : 0,
           UTC_DAY_S / spread_mean(cost.wall_s), 100 * spread_share(cost.wall_s),
           spread_mean(cost.core_s) / UTC_DAY_S, 100 * spread_share(cost.core_s),
           spread_mean(cost.memory_bytes) / 1e6, 100 * spread_share(cost.memory_bytes),
           cost.disk_bytes / 1e9);
}

void sizing_print(const struct sizing *sizing, const struct network *network)
{
    double station_gb = sizing->frame_bytes * UTC_DAY_S / 1e9;
    double all_gb = station_gb * (double)network->station_count;
    machine_print(&sizing->machine);
    printf("network    %zu stations, %d samples a frame\n", network->station_count,
           network->correlator.samples);
    printf("link       %.2f GB a day from each station (%.0f kbit/s), %.1f GB to the centre "
           "(%.2f Mbit/s)\n",
           station_gb, sizing->frame_bytes * 8e-3, all_gb, all_gb * 8e3 / UTC_DAY_S);
    printf("frames     %.1f GB of disk for each day that they are kept\n\n", all_gb);
    printf("search stage       times real time          cores      memory, MB  disk, GB a day\n");
    for (size_t i = 0; i < SIZED_SEARCHES; i++) {
        const struct search_cost *search = &sizing->searches[i];
        print_cost(sizing_search_names[i], "in all", total_of(search));
        for (size_t stage = 0; stage < SIZED_STAGES; stage++)
            print_cost("", stage_names[stage], search->stages[stage]);
        if (search->stations < network->station_count)
            printf("       scaled by the baselines from the first %zu stations, whose memory this "
                   "is\n",
                   search->stations);
    }
}

static json_t *cost_json(struct stage_cost cost)
{
    return json_pack("{sf sf sf sf s{sf sf sf}}", "times_real_time",
                     UTC_DAY_S / spread_mean(cost.wall_s), "cores",
                     spread_mean(cost.core_s) / UTC_DAY_S, "memory_bytes",
                     spread_mean(cost.memory_bytes), "disk_bytes_per_day", cost.disk_bytes,
                     "spread", "times_real_time", spread_share(cost.wall_s), "cores",
                     spread_share(cost.core_s), "memory_bytes", spread_share(cost.memory_bytes));
}

bool sizing_print_json(const struct sizing *sizing, const struct network *network,
                       struct error *error)
{
    json_t *searches = json_object();
    bool done = true;
    for (size_t i = 0; i < SIZED_SEARCHES; i++) {
        const struct search_cost *search = &sizing->searches[i];
        json_t *stages = json_object(), *whole = cost_json(total_of(search));
        for (size_t stage = 0; stage < SIZED_STAGES; stage++)
            done &=
                !json_object_set_new(stages, stage_names[stage], cost_json(search->stages[stage]));
        done &= !json_object_update_new(whole, json_pack("{sI si so}", "measured_stations",
                                                         (json_int_t)search->stations, "measured_s",
                                                         (int)search->seconds, "stages", stages));
        done &= !json_object_set_new(searches, sizing_search_names[i], whole);
    }
    json_t *document = json_pack("{si ss so sI sf so}", "format", 1, "version", GEOTDOA_VERSION,
                                 "host", machine_json(&sizing->machine), "stations",
                                 (json_int_t)network->station_count, "link_bytes_per_day",
                                 sizing->frame_bytes * UTC_DAY_S * (double)network->station_count,
                                 "searches", searches);
    if (done)
        return race_print_json(document, error);
    json_decref(document);
    return FAIL_MEMORY(error);
}
