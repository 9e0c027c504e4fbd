/* ---- Learning -----------------------------------------------------------------------------------
 *
 * The learned set is the least offset + alpha W within W that holds the samples. Its linear program
 * (10) sees them only through the highest level at each facet, and for a box has a closed form.
 * A window is kept in blocks, and forgets one at a time.
 */

typedef tube_mpc_memory memory;

KERNEL void count_up(int32_t *count) { *count += *count < INT32_MAX; }

KERNEL bool is_above(const real *level, const real *limit)
{
    bool above = false;
    for (int i = 0; i < LEVELS; i++) {
        above |= level[i] - limit[i] > LEVEL_TOLERANCE;
    }
    return above;
}

KERNEL bool differ(const real *a, const real *b, int count)
{
    bool any = false;
    for (int i = 0; i < count; i++) {
        any |= a[i] < b[i] || a[i] > b[i];
    }
    return any;
}

KERNEL void levels_of(const real *d, real *level)
{
    for (int i = 0; i < ND; i++) {
        level[i] = (d[i] - PRIOR_CENTRE[i]) / PRIOR_HALF_WIDTH[i];
        level[ND + i] = -level[i];
    }
}

/* -- The memory -- */

KERNEL bool has_enough_samples(const memory *kept)
{
    return LEARNS && kept->samples >= MIN_SAMPLES;
}

static void open_block(memory *kept)
{
    kept->open.samples = 0;
    for (int i = 0; i < LEVELS; i++) {
        kept->open.highest_level[i] = LOWEST_LEVEL;
    }
}

static void raise_levels(real *highest, const real *level)
{
    for (int i = 0; i < LEVELS; i++) {
        highest[i] = larger(level[i], highest[i]);
    }
}

static void drop_oldest_block(memory *kept)
{
    kept->closed_blocks--;
    memmove(kept->closed, kept->closed + 1, (size_t)kept->closed_blocks * sizeof kept->open);
}

static void close_block(memory *kept)
{
    /* Only short blocks from an earlier run can fill the memory. Two as one are kept for longer. */
    if (TUBE_MPC_BLOCKS > 1 && kept->closed_blocks == TUBE_MPC_BLOCKS) {
        const tube_mpc_block oldest = kept->closed[0];
        drop_oldest_block(kept);
        kept->closed[0].samples += oldest.samples;
        raise_levels(kept->closed[0].highest_level, oldest.highest_level);
    }
    kept->closed[kept->closed_blocks++] = kept->open;
    while (kept->samples - kept->closed[0].samples >= WINDOW) {
        kept->samples -= kept->closed[0].samples;
        drop_oldest_block(kept);
    }
    open_block(kept);
}

KERNEL void count_sample(memory *kept)
{
    if (kept->samples < INT32_MAX) {
        kept->samples++;
        kept->open.samples++;
    }
}

/* The levels of the samples that are remembered, or of the prior until there are enough. */
static void seen_levels(const memory *kept, real *level)
{
    for (int i = 0; i < LEVELS; i++) {
        level[i] = has_enough_samples(kept) ? kept->open.highest_level[i] : 1;
    }
    for (int block = 0; WINDOW > 0 && block < kept->closed_blocks; block++) {
        raise_levels(level, kept->closed[block].highest_level);
    }
}

/* Those, moved out by the widening times the set's width (Gibbs and Candes, 2021). */
static void wanted_levels(const memory *kept, real *level)
{
    seen_levels(kept, level);
    for (int i = 0; kept->widening > 0 && i < ND; i++) {
        const real up = larger(level[i], -1);
        const real down = larger(level[ND + i], -1);
        const real added = kept->widening * (larger(up + down, 0) + LEAST_WIDTH);
        level[i] = smaller(up + added, 1);
        level[ND + i] = smaller(down + added, 1);
    }
}

/* Take the middle of the samples as the load. */
static void centre_load(memory *kept)
{
    real level[LEVELS];
    seen_levels(kept, level);
    for (int i = 0; i < ND; i++) {
        kept->load[i] = PRIOR_CENTRE[i] + PRIOR_HALF_WIDTH[i] * (level[i] - level[ND + i]) / 2;
    }
}

static bool is_sound_block(const tube_mpc_block *block, int32_t least_samples)
{
    bool is_sound = block->samples >= least_samples;
    for (int i = 0; i < LEVELS; i++) {
        is_sound &= block->highest_level[i] >= LOWEST_LEVEL && block->highest_level[i] <= 1;
    }
    for (int i = 0; block->samples > 0 && i < ND; i++) {
        /* Both sides come from the same samples, so they can cross only beyond the prior. */
        const real up = larger(block->highest_level[i], -1);
        is_sound &= up + larger(block->highest_level[ND + i], -1) >= -LEVEL_TOLERANCE;
    }
    return is_sound;
}

/* Whether a run of this controller could have saved it. */
static bool is_sound(const memory *kept)
{
    const int32_t most_blocks = WINDOW > 0 ? TUBE_MPC_BLOCKS : 0;
    if (kept->fingerprint != FINGERPRINT || kept->closed_blocks < 0 ||
        kept->closed_blocks > most_blocks || !is_sound_block(&kept->open, 0) ||
        kept->samples < kept->open.samples || !is_within(kept->load, ND, ABSURD) ||
        !(kept->widening >= 0 && kept->widening <= ABSURD)) {
        return false;
    }
    int32_t in_closed_blocks = kept->samples - kept->open.samples;
    for (int block = 0; block < kept->closed_blocks; block++) {
        if (!is_sound_block(&kept->closed[block], 1) ||
            kept->closed[block].samples > in_closed_blocks) {
            return false;
        }
        in_closed_blocks -= kept->closed[block].samples;
    }
    return in_closed_blocks == 0;
}

/* -- The set -- */

/* offset + alpha W, which is (8) with offset = (1 - alpha) v. */
static void scale_prior(learned_set *set, real alpha, const real *offset)
{
    set->alpha = alpha;
    for (int i = 0; i < ND; i++) {
        const real shift = (offset[i] - (1 - alpha) * PRIOR_CENTRE[i]) / PRIOR_HALF_WIDTH[i];
        set->offset[i] = offset[i];
        set->level[i] = alpha + shift;
        set->level[ND + i] = alpha - shift;
    }
}

/* Solve (10). Of its optima this is the one that is centred on the samples, as far as W allows. */
static void fit_set(learned_set *set, const real *wanted)
{
    real level[LEVELS];
    real offset[ND];
    real alpha = 0;
    for (int i = 0; i < LEVELS; i++) {
        level[i] = larger(wanted[i], -1);
    }
    for (int i = 0; i < ND; i++) {
        alpha = larger((level[i] + level[ND + i]) / 2, alpha);
    }
    for (int i = 0; i < ND; i++) {
        const real shift = clip((level[i] - level[ND + i]) / 2, alpha - 1, 1 - alpha);
        offset[i] = PRIOR_HALF_WIDTH[i] * shift + (1 - alpha) * PRIOR_CENTRE[i];
    }
    scale_prior(set, alpha, offset);
    if (LEARNS_FACETS) {
        copy(set->level, level, LEVELS);
    }
}

static void put_in_force(instance *mpc, const learned_set *set)
{
    mpc->in_force = *set;
    mpc->fit_is_waiting = false;
    use_tube_of(mpc, set);
}

/* Adopt the fit now if the set in force is refuted. Otherwise it waits until its QP is feasible. */
static void offer_fit(instance *mpc)
{
    real seen[LEVELS];
    seen_levels(&mpc->memory, seen);
    /* A set that grows only by its widening is not refuted. */
    const bool is_larger =
        mpc->fit.alpha > mpc->in_force.alpha + LEVEL_TOLERANCE && mpc->memory.widening <= 0;
    if (!mpc->has_started || is_larger || is_above(seen, mpc->in_force.level) ||
        (mpc->tracks && !leaves_a_steady_state(mpc))) {
        put_in_force(mpc, &mpc->fit);
    } else {
        mpc->fit_is_waiting = differ(mpc->fit.level, mpc->in_force.level, LEVELS);
    }
}

/* -- Samples -- */

/* Count one sample if it can change nothing, as is true of nearly all, and say so. */
KERNEL bool count_if_unremarkable(memory *kept, const real *d)
{
    real level[LEVELS];
    levels_of(d, level);
    bool is_remarkable = kept->widening > 0 || (LEARNS && kept->samples == MIN_SAMPLES - 1) ||
                         (WINDOW > 0 && kept->open.samples >= BLOCK_SAMPLES - 1);
    for (int i = 0; i < LEVELS; i++) {
        is_remarkable |= level[i] > kept->open.highest_level[i];
    }
    if (!is_remarkable) {
        count_sample(kept);
    }
    return !is_remarkable;
}

/* Add one sample. One that `was_alone` can also escape the set in force, which lags in a batch. */
static void remember(instance *mpc, const real *d, bool was_alone)
{
    memory *kept = &mpc->memory;
    real level[LEVELS];
    levels_of(d, level);
    if (is_above(level, mpc->in_force.level)) {
        count_up(&mpc->escapes);
    }
    if (!is_within(level, ND, 1 + LEVEL_TOLERANCE)) {
        count_up(&mpc->outside_prior);
    }
    for (int i = 0; i < LEVELS; i++) {
        level[i] = clip(level[i], LOWEST_LEVEL, 1); /* no set can hold what is beyond the prior */
    }
    if (ESCAPE_RATE > 0) {
        real wanted[LEVELS];
        wanted_levels(kept, wanted);
        const bool escaped =
            is_above(level, wanted) || (was_alone && is_above(level, mpc->in_force.level));
        kept->widening = larger(kept->widening + WIDENING_STEP * ((real)escaped - ESCAPE_RATE), 0);
    }
    raise_levels(kept->open.highest_level, level);
    count_sample(kept);
    if (WINDOW > 0 && kept->open.samples >= BLOCK_SAMPLES) {
        close_block(kept);
    }
}

/* Add the samples to the memory, which is (7), and fit the set again if they change it. */
static void learn_from(instance *mpc, const real *samples, int32_t count)
{
    real before[LEVELS];
    real after[LEVELS];
    wanted_levels(&mpc->memory, before);
    for (int32_t i = 0; i < count; i++) {
        remember(mpc, samples + (size_t)i * ND, count == 1);
    }
    wanted_levels(&mpc->memory, after);
    if (differ(before, after, LEVELS) || mpc->fit_is_waiting) {
        fit_set(&mpc->fit, after);
        offer_fit(mpc);
    }
}
