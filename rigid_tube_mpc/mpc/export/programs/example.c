/* The controller in a loop with its own model, exported by rigid_tube_mpc.
 *
 * On a real plant, read x from your sensors where this simulates it.
 */
#include "tube_mpc.h"

#include <stdio.h>

enum {
    STEPS = 30,
    STATES = TUBE_MPC_STATES,
    INPUTS = TUBE_MPC_INPUTS,
    OUTPUTS = TUBE_MPC_OUTPUTS > 0 ? TUBE_MPC_OUTPUTS : 1
};

static const tube_mpc_real PLANT_A[STATES][STATES] = EXPORTED(EXAMPLE_A);
static const tube_mpc_real PLANT_B[STATES][INPUTS] = EXPORTED(EXAMPLE_B);
static const tube_mpc_real SET_POINT[OUTPUTS] = EXPORTED(REFERENCE);

static void simulate(tube_mpc_real *x, const tube_mpc_real *u)
{
    tube_mpc_real next[STATES] = {0};
    for (int i = 0; i < STATES; i++) {
        for (int j = 0; j < STATES; j++) {
            next[i] += PLANT_A[i][j] * x[j];
        }
        for (int j = 0; j < INPUTS; j++) {
            next[i] += PLANT_B[i][j] * u[j];
        }
    }
    for (int i = 0; i < STATES; i++) {
        x[i] = next[i];
    }
}

int main(void)
{
    static const char *const STATUS_NAMES[] = {"optimal", "nearer", "softened", "refused"};
    static tube_mpc_instance mpc; /* which may be too large for a small stack */
    tube_mpc_real x[STATES] = EXPORTED(START);
    tube_mpc_real u[INPUTS];
    tube_mpc_real rows[TUBE_MPC_ROWS * OUTPUTS];
    for (int i = 0; i < TUBE_MPC_ROWS * OUTPUTS; i++) {
        rows[i] = SET_POINT[i % OUTPUTS];
    }
    const tube_mpc_real *reference = TUBE_MPC_OUTPUTS > 0 ? rows : NULL;

    tube_mpc_init(&mpc);
    for (int step = 0; step < STEPS; step++) {
        const tube_mpc_status status = tube_mpc_step(&mpc, x, NULL, reference, NULL, u);
        printf("%2d  x[0] = %11.5g  u[0] = %11.5g  %s\n", step, (double)x[0], (double)u[0],
               STATUS_NAMES[status]);
        simulate(x, u);
    }
    return 0;
}
