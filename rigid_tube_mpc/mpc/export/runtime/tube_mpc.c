/* A learning-based rigid tube MPC for one design, exported by rigid_tube_mpc. See tube_mpc.h.
 *
 * It is one translation unit, so that every size is a constant. Each part uses only those above it.
 */
#include "tube_mpc.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "Build without -ffast-math and -ffinite-math-only, which remove the checks for NaN."
#endif

#include "algebra.c"

#include "design.c"

#include "inequalities.c"

#include "active_set.c"

#include "tube.c"

#include "learning.c"

#include "steering.c"

#include "softened.c"

#include "step.c"

/* ---- The interface --------------------------------------------------------------------------- */

/* What had been learned at the export, and any set that had been assumed. */
static const memory FIRST_MEMORY = EXPORTED(FIRST_MEMORY);
static const bool IS_ASSUMED = EXPORTED(IS_ASSUMED);
static const real ASSUMED_ALPHA = EXPORTED(ASSUMED_ALPHA);
static const real ASSUMED_OFFSET[ND] = EXPORTED(ASSUMED_OFFSET);

void tube_mpc_init(tube_mpc_instance *mpc)
{
    memset(mpc, 0, sizeof *mpc);
    mpc->tracks = ALWAYS_TRACKS;
    mpc->tolerance = TOLERANCE;
    limit_input(mpc->input); /* for a first step that is refused */
    tube_mpc_restore(mpc, &FIRST_MEMORY);
    if (IS_ASSUMED) {
        tube_mpc_assume(mpc, ASSUMED_ALPHA, ASSUMED_OFFSET);
        copy(mpc->memory.load, FIRST_MEMORY.load, ND);
    }
}

tube_mpc_status tube_mpc_step(tube_mpc_instance *mpc, const tube_mpc_real *x,
                              const tube_mpc_real *applied, const tube_mpc_real *reference,
                              const tube_mpc_real *forecast, tube_mpc_real *u)
{
    if (!is_within(x, NX, ABSURD) || (applied != NULL && !is_within(applied, NU, ABSURD)) ||
        (reference != NULL &&
         !(TUBE_MPC_OUTPUTS > 0 && is_within(reference, ROWS * NY, LARGEST_REAL))) ||
        (forecast != NULL && !(HAS_FORECAST && is_within(forecast, ROWS * ND, ABSURD)))) {
        copy(u, mpc->input, NU);
        return TUBE_MPC_REFUSED;
    }
    mpc->iterations = 0;
    if (applied != NULL) {
        copy(mpc->input, applied, NU);
    }

    real d[ND];
    reconstruct(mpc, x, d);
    copy(mpc->known + KNOWN_STATE, x, NX);
    use_last_input(mpc, mpc->input);
    set_tolerance(mpc);
    look_ahead(mpc, reference, forecast, mpc->has_history ? d : NULL);
    if (mpc->has_history && !count_if_unremarkable(&mpc->memory, d)) {
        learn_from(mpc, d, 1);
    }

    const problem *qp = problem_for_step(mpc);
    if (REMEMBERS_INPUT && !mpc->has_started && applied == NULL) {
        choose_last_input(mpc, qp);
        set_tolerance(mpc);
    }
    const tube_mpc_status status = choose_input(mpc, qp, u);
    copy(mpc->input, u, NU);
    mpc->has_started = true;
    mpc->has_history = true;
    return status;
}

void tube_mpc_reset_history(tube_mpc_instance *mpc) { mpc->has_history = false; }

tube_mpc_status tube_mpc_learn(tube_mpc_instance *mpc, const tube_mpc_real *samples, int32_t count)
{
    bool is_fit = count >= 0;
    for (int32_t i = 0; i < count; i++) {
        is_fit &= is_within(samples + (size_t)i * ND, ND, LARGEST_REAL);
    }
    if (!is_fit) {
        return TUBE_MPC_REFUSED;
    }
    if (count != 1 || !count_if_unremarkable(&mpc->memory, samples)) {
        learn_from(mpc, samples, count);
        if (has_enough_samples(&mpc->memory)) {
            centre_load(&mpc->memory);
        }
    }
    return TUBE_MPC_OPTIMAL;
}

void tube_mpc_learned(const tube_mpc_instance *mpc, tube_mpc_real *lower, tube_mpc_real *upper)
{
    for (int i = 0; i < ND; i++) {
        upper[i] = PRIOR_CENTRE[i] + PRIOR_HALF_WIDTH[i] * mpc->in_force.level[i];
        lower[i] = PRIOR_CENTRE[i] - PRIOR_HALF_WIDTH[i] * mpc->in_force.level[ND + i];
    }
}

void tube_mpc_save(const tube_mpc_instance *mpc, tube_mpc_memory *saved) { *saved = mpc->memory; }

tube_mpc_status tube_mpc_restore(tube_mpc_instance *mpc, const tube_mpc_memory *saved)
{
    memory *kept = &mpc->memory;
    if (saved == NULL) {
        memset(kept, 0, sizeof *kept);
        kept->fingerprint = FINGERPRINT;
        open_block(kept);
        centre_load(kept);
    } else if (saved == &FIRST_MEMORY || is_sound(saved)) { /* init cannot refuse */
        *kept = *saved;
        kept->widening = ESCAPE_RATE > 0 ? kept->widening : 0;
    } else {
        return TUBE_MPC_REFUSED;
    }
    real wanted[LEVELS];
    wanted_levels(kept, wanted);
    fit_set(&mpc->fit, wanted);
    offer_fit(mpc);
    mpc->escapes = 0;
    mpc->outside_prior = 0;
    return TUBE_MPC_OPTIMAL;
}

tube_mpc_status tube_mpc_assume(tube_mpc_instance *mpc, tube_mpc_real alpha,
                                const tube_mpc_real *offset)
{
    if (!(alpha >= 0 && alpha <= ABSURD && is_within(offset, ND, ABSURD))) {
        return TUBE_MPC_REFUSED;
    }
    learned_set set;
    scale_prior(&set, alpha, offset);
    put_in_force(mpc, &set);
    for (int i = 0; i < ND; i++) {
        mpc->memory.load[i] = offset[i] + alpha * PRIOR_CENTRE[i];
    }
    return TUBE_MPC_OPTIMAL;
}
