#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "core/base/parallel.h"
#include "host/service/monitor/alarm_command.h"
#include "tests/support/check.h"

enum { HEARD_SIZE = 2048, AMPLE_S = 300 };

static void hear(void *context, enum note_level level, const char *text)
{
    (void)level;
    char *heard = context;
    snprintf(heard + strlen(heard), HEARD_SIZE - strlen(heard), "%s\n", text);
}

static void announce(void **state, struct alarm_command *runner, const char *command,
                     struct alarm_event event)
{
    struct test_path path = test_folder_path(state, "network.ini");
    char copy[512];
    snprintf(copy, sizeof copy, "%s", command);
    struct network network = {.path = path.text, .service.alarm_command = copy};
    alarm_command_queue(runner, &network, &event);
}

static void await_failures(const struct alarm_command *runner, uint64_t count)
{
    for (double end_s = parallel_clock_s() + AMPLE_S;
         alarm_command_failures(runner) < count && parallel_clock_s() < end_s;)
        usleep(5000);
    assert_int_equal(alarm_command_failures(runner), count);
}

static void details_stay_text_and_come_in_order(void **state)
{
    char heard[HEARD_SIZE] = "";
    struct notes notes = {hear, heard};
    struct error error;
    struct alarm_command *runner = alarm_command_create(AMPLE_S, &notes, &error);
    CHECK_OK(runner, error);
    const char *command = "printf '%s|' \"$GEOTDOA_ALARM_EVENT\" \"$GEOTDOA_ALARM_CAUSE\" "
                          "\"$GEOTDOA_ALARM_STATION\" \"$GEOTDOA_ALARM_TIME\" "
                          "\"$GEOTDOA_ALARM_TEXT\" $# >>log";
    announce(state, runner, command,
             (struct alarm_event){true, CAUSE_OFF_TARGET, "$(echo a) 'b\" Київ", "`echo c`; *",
                                  1465775980});
    announce(state, runner, command, (struct alarm_event){false, CAUSE_SILENT, NULL, "d", NEVER});
    announce(state, runner, "exit 3", (struct alarm_event){.text = ""});
    await_failures(runner, 1);
    alarm_command_destroy(&runner);
    assert_string_equal(heard, "service.alarm_command failed: its exit status was 3\n");

    char log[512] = "";
    FILE *stream = fopen(test_folder_path(state, "log").text, "r");
    assert_non_null(stream);
    assert_non_null(fgets(log, sizeof log, stream));
    fclose(stream);
    assert_string_equal(log, "opened|off_target|$(echo a) 'b\" Київ|2016-06-12T23:59:40Z|"
                             "`echo c`; *|0|cleared|silent|||d|0|");
}

static void a_command_that_hangs_is_killed_and_the_next_runs(void **state)
{
    char heard[HEARD_SIZE] = "";
    struct notes notes = {hear, heard};
    struct error error;
    struct alarm_command *runner = alarm_command_create(0.05, &notes, &error);
    CHECK_OK(runner, error);
    for (int i = 0; i < 2; i++)
        announce(state, runner, "sleep 3600", (struct alarm_event){.text = ""});
    await_failures(runner, 2);
    alarm_command_destroy(&runner);
    CHECK_CONTAINS(heard, "s\nservice.alarm_command failed: it was killed after");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(details_stay_text_and_come_in_order),
        cmocka_unit_test(a_command_that_hangs_is_killed_and_the_next_runs),
    };
    return cmocka_run_group_tests(tests, test_folder_create, test_folder_remove);
}
