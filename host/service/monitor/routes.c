#include "host/service/monitor/routes.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "core/settings/fleet.h"
#include "host/report/fleet/fleet_report.h"

#define SCRIPT "text/javascript; charset=utf-8"
#define STYLE "text/css; charset=utf-8"

/* From host/report/web/, by cmake/embed.cmake. */
extern const char web_status_html[], web_icon_svg[], web_look_css[], web_status_css[], web_dom_js[],
    web_scale_js[], web_plot_js[], web_heat_js[], web_save_js[], web_figure_js[], web_stations_js[],
    web_fleet_js[], web_status_js[];

static const struct {
    const char *path, *type, *text;
} files[] = {
    {"/", "text/html; charset=utf-8", web_status_html},
    {"/icon.svg", "image/svg+xml", web_icon_svg},
    {"/look.css", STYLE, web_look_css},
    {"/status.css", STYLE, web_status_css},
    {"/dom.js", SCRIPT, web_dom_js},
    {"/scale.js", SCRIPT, web_scale_js},
    {"/plot.js", SCRIPT, web_plot_js},
    {"/heat.js", SCRIPT, web_heat_js},
    {"/save.js", SCRIPT, web_save_js},
    {"/figure.js", SCRIPT, web_figure_js},
    {"/stations.js", SCRIPT, web_stations_js},
    {"/fleet.js", SCRIPT, web_fleet_js},
    {"/status.js", SCRIPT, web_status_js},
};

static struct http_answer say(FILE *body, unsigned status, const char *line)
{
    fprintf(body, "%s\n", line);
    return (struct http_answer){status, HTTP_TEXT};
}

/* Takes `json`. Printing is the slow part, and needs no lock. */
static struct http_answer print(json_t *json, FILE *body)
{
    bool printed = json && json_dumpf(json, body, JSON_COMPACT | JSON_REAL_PRECISION(15)) == 0;
    json_decref(json);
    if (!printed)
        return say(body, 500, "out of memory");
    fputc('\n', body);
    return (struct http_answer){200, "application/json"};
}

/* The one that the request names, or else the first. NULL if there is no such. */
static const struct state *chosen_of(struct state *whole, const struct http_request *request)
{
    const char *name = http_argument(request, "satellite");
    const struct network *fleet = whole->network->satellite.fleet;
    const struct network *found = name && fleet ? fleet_find(fleet, name) : NULL;
    if (found)
        return whole->satellites[fleet_place(found)];
    return name ? NULL : state_member(whole, 0);
}

static struct http_answer answer_status(struct shared_state *shared,
                                        const struct http_request *request, FILE *body)
{
    pthread_mutex_lock(&shared->lock);
    const struct state *chosen = chosen_of(shared->state, request);
    json_t *json = chosen ? format_status(shared->state, chosen) : NULL;
    pthread_mutex_unlock(&shared->lock);
    return chosen ? print(json, body) : say(body, 404, "there is no such satellite");
}

static struct http_answer answer_history(struct shared_state *shared,
                                         const struct http_request *request, FILE *body)
{
    const char *name = http_argument(request, "station");
    const char *span = http_argument(request, "span");
    const char *first = http_argument(request, "first");
    bool day = span && strcmp(span, "day") == 0;
    if (span && !day && strcmp(span, "hour") != 0)
        return say(body, 400, "span is hour or day");
    pthread_mutex_lock(&shared->lock);
    int station = name ? network_find_station(shared->state->network, name) : 0;
    const struct state *chosen = station < 0 ? NULL : chosen_of(shared->state, request);
    json_t *json = !chosen
                       ? NULL
                       : format_history(chosen, (size_t)station, day ? HISTORY_DAY : HISTORY_HOUR,
                                        first ? strtoul(first, NULL, 10) : 0);
    pthread_mutex_unlock(&shared->lock);
    if (chosen)
        return print(json, body);
    return say(body, 404, station < 0 ? "there is no such station" : "there is no such satellite");
}

static struct http_answer answer_fleet(const struct shared_state *shared, FILE *body)
{
    json_t *json =
        json_load_file(path_print("%s/" FLEET_PLOTS_PATH, shared->out_dir).text, 0, NULL);
    return json ? print(json, body) : say(body, 404, "there are no plots of a fleet");
}

static struct http_answer answer_metrics(struct shared_state *shared, FILE *body)
{
    pthread_mutex_lock(&shared->lock);
    format_metrics(shared->state, alarm_command_failures(shared->runner), body);
    pthread_mutex_unlock(&shared->lock);
    return (struct http_answer){200, "text/plain; version=0.0.4; charset=utf-8"};
}

static struct http_answer answer_health(struct shared_state *shared, FILE *body)
{
    pthread_mutex_lock(&shared->lock);
    const char *fault = state_fault(shared->state);
    struct http_answer answer = say(body, fault ? 503 : 200, fault ? fault : "ok");
    pthread_mutex_unlock(&shared->lock);
    return answer;
}

struct http_answer routes_answer(void *context, const struct http_request *request, FILE *body)
{
    const char *path = http_path(request);
    if (strcmp(path, "/status.json") == 0)
        return answer_status(context, request, body);
    if (strcmp(path, "/history.json") == 0)
        return answer_history(context, request, body);
    if (strcmp(path, "/fleet.json") == 0)
        return answer_fleet(context, body);
    if (strcmp(path, "/metrics") == 0)
        return answer_metrics(context, body);
    if (strcmp(path, "/healthz") == 0)
        return answer_health(context, body);
    for (size_t i = 0; i < ARRAY_LENGTH(files); i++) {
        if (strcmp(path, files[i].path) == 0) {
            fputs(files[i].text, body);
            return (struct http_answer){200, files[i].type};
        }
    }
    return say(body, 404, "not found; try /, /status.json, /history.json, /metrics or /healthz");
}
