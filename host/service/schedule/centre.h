/* The parts that the service's threads share. The service owns them, and changes the job's network
 * only while none of those threads runs. */
#ifndef GEOTDOA_HOST_SERVICE_SCHEDULE_CENTRE_H
#define GEOTDOA_HOST_SERVICE_SCHEDULE_CENTRE_H

#include "host/results/job.h"
#include "host/service/monitor/monitor.h"
#include "host/service/schedule/courses.h"
#include "host/service/schedule/publisher.h"
#include "host/service/schedule/work_queue.h"

struct centre {
    struct job job; /* of the whole fleet, if there is one; its notes are limited */
    struct correlator *correlator;
    struct intake *intake;
    struct work_queue *queue;
    struct monitor *monitor;
    struct courses *courses;
    struct publisher *publisher; /* NULL if there is none */
};

enum step_outcome { STEP_IDLE, STEP_DONE, STEP_FAILED };

/* What came of asking a thread's part to do the next thing that is due. */
struct step {
    enum step_outcome outcome;
    double rest_s; /* how long to leave the disk or the cores to the others now */
};

#endif
