/* The code that CVXPYgen generates around OSQP.
 *
 * A set-up holds OSQP's first ρ, the iterations between its checks, and the numbers of states and
 * inputs. A step holds x, and then the states to follow if HAS_PATH is defined.
 */
#include "contestant.h"
#include "cpg_solve.h"
#include "cpg_workspace.h"

static int states, inputs;

void contestant_set_up(const double *values, size_t count)
{
    (void)count;
    osqp_cold_start(&solver);
    osqp_update_rho(&solver, values[0]);
    cpg_set_solver_check_termination((int)values[1]);
    states = (int)values[2];
    inputs = (int)values[3];
}

void contestant_step(const double *values, size_t count)
{
    for (int i = 0; i < states; i++) {
        cpg_update_start(i, values[i]);
    }
#ifdef HAS_PATH
    for (int i = states; i < (int)count; i++) {
        cpg_update_path(i - states, values[i]);
    }
#else
    (void)count;
#endif
    cpg_solve();
}

outcome contestant_outcome(void)
{
    const int is_solved = solver.info->status_val == OSQP_SOLVED;
    return (outcome){is_solved, CPG_Info.iter, CPG_Prim.z, (size_t)inputs};
}
