/* DAQP on our QP in its cheapest form: the least ‖y‖ with lower ≤ rows·y ≤ upper.
 *
 * A set-up holds the numbers of variables and rows, whether to solve once in advance, the rows,
 * and the upper and lower bounds. A step holds the bounds.
 */
#include <stdlib.h>

#include "api.h"
#include "contestant.h"
#include "utils.h"

static DAQPProblem problem;
static DAQPWorkspace workspace;
static DAQPResult result; /* with no multipliers, which DAQP then does not work out */

static void release(void)
{
    if (result.x != NULL) {
        free_daqp_workspace(&workspace);
        free_daqp_ldp(&workspace);
        free(result.x);
    }
    workspace = (DAQPWorkspace){0};
}

void contestant_set_up(const double *values, size_t count)
{
    (void)count;
    const int variables = (int)values[0], rows = (int)values[1], solves_ahead = (int)values[2];
    double *matrix = (double *)values + 3, *bounds = matrix + rows * variables;
    release();
    /* No H stands for the identity, and spares DAQP the products with its factor. */
    problem = (DAQPProblem){
        .n = variables, .m = rows, .A = matrix, .bupper = bounds, .blower = bounds + rows};
    result.x = malloc((size_t)variables * sizeof(double));

    /* The tolerances of the Python controller's DAQP. */
    allocate_daqp_settings(&workspace);
    workspace.settings->primal_tol = 1e-9;
    workspace.settings->zero_tol = 1e-26;
    workspace.settings->sing_tol = 1e-13;
    if (result.x == NULL || setup_daqp_main(&problem, &workspace, NULL, 0) < 0) {
        abort();
    }
    if (solves_ahead) {
        daqp_solve(&result, &workspace);
    }
}

void contestant_step(const double *values, size_t count)
{
    problem.bupper = (double *)values;
    problem.blower = (double *)values + count / 2;
    daqp_update_ldp(DAQP_UPDATE_d, &workspace, &problem);
    daqp_solve(&result, &workspace);
}

outcome contestant_outcome(void)
{
    return (outcome){result.exitflag == DAQP_EXIT_OPTIMAL, result.iter, result.x, (size_t)problem.n};
}
