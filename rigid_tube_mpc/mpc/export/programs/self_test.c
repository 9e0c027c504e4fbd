/* Steps of the Python controller, to replay on your own target, exported by rigid_tube_mpc.
 *
 * It prints each step that differs and a verdict, and main returns 0 for a pass. Where there is no
 * printf or main is your own, define TUBE_MPC_NO_MAIN, and call tube_mpc_self_test.
 */
#include "tube_mpc.h"

#include <stddef.h>

#ifdef TUBE_MPC_NO_MAIN
#define REPORT(...) ((void)0)
#else
#include <stdio.h>
#define REPORT(...) printf(__VA_ARGS__)
#endif

/* Returns how many steps differ from Python's, in their status or their input. */
int tube_mpc_self_test(void);

enum { LESSON_SAMPLES = EXPORTED(LESSON_SAMPLES), HAS_FORECAST = EXPORTED(HAS_FORECAST) };

/* From a new controller, which first learns the lesson so many times. */
typedef struct {
    int32_t repeats;
    tube_mpc_real lesson[LESSON_SAMPLES * TUBE_MPC_DISTURBANCES];
    int32_t first_row; /* of the references and the forecasts */
    int32_t steps;
} recorded_run;

typedef struct {
    tube_mpc_real x[TUBE_MPC_STATES];
    tube_mpc_real applied[TUBE_MPC_INPUTS]; /* what then moved the plant */
    tube_mpc_real expected[TUBE_MPC_INPUTS];
    int32_t is_optimal;
} recorded_answer;

static const tube_mpc_real MOST_DIFFERENCE[TUBE_MPC_INPUTS] = EXPORTED(MOST_DIFFERENCE);
static const recorded_run RUNS[] = EXPORTED(RUNS);
static const recorded_answer ANSWERS[] = EXPORTED(STEPS);
static const tube_mpc_real REFERENCES[] = EXPORTED(REFERENCES);
static const tube_mpc_real FORECASTS[] = EXPORTED(FORECASTS);

static int agrees(const recorded_answer *answer, tube_mpc_status status, const tube_mpc_real *u)
{
    int is_alike = status != TUBE_MPC_REFUSED && (status == TUBE_MPC_OPTIMAL) == answer->is_optimal;
    for (int i = 0; i < TUBE_MPC_INPUTS; i++) {
        const tube_mpc_real difference = u[i] - answer->expected[i];
        is_alike &= difference <= MOST_DIFFERENCE[i] && -difference <= MOST_DIFFERENCE[i];
    }
    return is_alike;
}

int tube_mpc_self_test(void)
{
    static tube_mpc_instance mpc;
    const recorded_answer *answer = ANSWERS;
    int differing = 0;
    for (const recorded_run *run = RUNS; run < RUNS + sizeof RUNS / sizeof *RUNS; run++) {
        tube_mpc_init(&mpc);
        for (int32_t i = 0; i < run->repeats; i++) {
            tube_mpc_learn(&mpc, run->lesson, LESSON_SAMPLES);
        }
        for (int32_t step = 0; step < run->steps; step++, answer++) {
            const ptrdiff_t row = run->first_row + step;
            tube_mpc_real u[TUBE_MPC_INPUTS];
            const tube_mpc_status status =
                tube_mpc_step(&mpc, answer->x, step > 0 ? answer[-1].applied : NULL,
                              TUBE_MPC_OUTPUTS > 0 ? REFERENCES + row * TUBE_MPC_OUTPUTS : NULL,
                              HAS_FORECAST ? FORECASTS + row * TUBE_MPC_DISTURBANCES : NULL, u);
            if (!agrees(answer, status, u)) {
                differing++;
                REPORT("step %d: status %d and u[0] = %.9g, where Python has %s and %.9g\n",
                       (int)(answer - ANSWERS), (int)status, (double)u[0],
                       answer->is_optimal ? "optimal" : "degraded", (double)answer->expected[0]);
            }
        }
    }
    REPORT("%s: %d of %d steps differ from Python's\n", differing > 0 ? "FAILED" : "passed",
           differing, (int)(answer - ANSWERS));
    return differing;
}

#ifndef TUBE_MPC_NO_MAIN
int main(void) { return tube_mpc_self_test() > 0; }
#endif
