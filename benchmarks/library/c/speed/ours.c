/* The exported controller. A set-up holds samples, and a step holds x and then any reference. */
#include "contestant.h"
#include "controller.h"

static controller_instance controller;
static controller_status status;
static double u[CONTROLLER_INPUTS];

void contestant_set_up(const double *values, size_t count)
{
    controller_init(&controller);
    if (count > 0) {
        controller_learn(&controller, values, (int32_t)(count / CONTROLLER_DISTURBANCES));
    }
}

void contestant_step(const double *values, size_t count)
{
    const double *reference = count > CONTROLLER_STATES ? values + CONTROLLER_STATES : NULL;
    status = controller_step(&controller, values, NULL, reference, NULL, u);
}

outcome contestant_outcome(void)
{
    return (outcome){status == CONTROLLER_OPTIMAL, controller.iterations, u, CONTROLLER_INPUTS};
}
