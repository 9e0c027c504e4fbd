// TinyMPC, warm from its last solve.
//
// A set-up holds ρ, the tolerance, the numbers of states, inputs and knots, A, B, Q, R, and the
// limits on the states and the inputs. A step holds x, and then any states to follow.
#include <cstdlib>

#include "contestant.h"
#include "tinympc/tiny_api.hpp"

namespace {

TinySolver *solver = nullptr;

// Returns the matrix whose rows start at `values`, and moves `values` past it.
tinyMatrix take(const double *&values, int rows, int columns)
{
    const tinyMatrix taken = Eigen::Map<const tinyMatrix>(values, columns, rows).transpose();
    values += rows * columns;
    return taken;
}

// TinyMPC has no call for this.
void release()
{
    if (solver != nullptr) {
        delete solver->solution;
        delete solver->settings;
        delete solver->cache;
        delete solver->work;
        delete solver;
    }
}

}  // namespace

void contestant_set_up(const double *values, size_t)
{
    const double rho = values[0], tolerance = values[1];
    const int n = int(values[2]), m = int(values[3]), knots = int(values[4]);
    values += 5;
    const tinyMatrix A = take(values, n, n), B = take(values, n, m);
    const tinyMatrix Q = take(values, n, n), R = take(values, m, m);
    const tinyMatrix most_x = take(values, n, 1).replicate(1, knots);
    const tinyMatrix most_u = take(values, m, 1).replicate(1, knots - 1);

    release();
    if (tiny_setup(&solver, A, B, tinyMatrix::Zero(n, 1), Q, R, rho, n, m, knots, 0) != 0 ||
        tiny_set_bound_constraints(solver, -most_x, most_x, -most_u, most_u) != 0) {
        std::abort();
    }
    solver->settings->abs_pri_tol = solver->settings->abs_dua_tol = tolerance;
}

void contestant_step(const double *values, size_t count)
{
    // Its setters would copy their arguments to the heap, so the workspace is written directly.
    TinyWorkspace &work = *solver->work;
    work.x.col(0) = Eigen::Map<const tinyVector>(values, work.nx);
    if (count > size_t(work.nx)) {
        work.Xref = Eigen::Map<const tinyMatrix>(values + work.nx, work.nx, work.N);
    }
    tiny_solve(solver);
}

outcome contestant_outcome(void)
{
    const TinySolution &solution = *solver->solution;
    return {solution.solved, solution.iter, solution.u.data(), size_t(solver->work->nu)};
}
