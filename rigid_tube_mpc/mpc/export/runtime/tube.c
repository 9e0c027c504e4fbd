/* ---- The tube of a learned set, and the room that it leaves -------------------------------------
 *
 *     tube = alpha S + (I - Phi)^-1 E offset                                           (14)
 *     h = alpha h_s + C (I - Phi)^-1 E offset                                          (16)
 *
 * With facets, both are linear in the levels instead, and lie about the middle of the prior's tube.
 */

typedef tube_mpc_set learned_set;

static void use_tube_of(instance *mpc, const learned_set *set)
{
    const real *size = LEARNS_FACETS ? set->level : &set->alpha;
    const real *centre = LEARNS_FACETS ? PRIOR_CENTRE : set->offset;
    clear(mpc->tube_centre, PADDED(NS));
    add_product(mpc->tube_centre, 1, SETTLED_STATE, centre, NS, ND);
    clear(mpc->tube_bound, 2 * TUBE_PAIRS);
    add_product(mpc->tube_bound, 1, SIZE_TO_BOUND, size, 2 * TUBE_PAIRS, SIZES);
    clear(mpc->tightening, LIMITS);
    add_product(mpc->tightening, 1, SIZE_TO_TIGHTENING, size, LIMITS, SIZES);
    add_product(mpc->tightening, 1, SETTLED_LIMITS, centre, LIMITS, ND);
}

/* Write what is left of each limit by a `share` of the tube, and by a `held` forecast or NULL. */
static void room_beside(const instance *mpc, real share, const real *held, real *room)
{
    for (int i = 0; i < LIMITS; i++) {
        room[i] = LIMIT_BOUND[i] - share * mpc->tightening[i];
        if (IS_SINGLE) {
            room[i] -= BACK_OFF[i] * mpc->tolerance;
        }
    }
    if (HAS_FORECAST && held != NULL) {
        add_product(room, -1, SETTLED_LIMITS, held, LIMITS, ND);
    }
}

/* Put that room in force, for a plan that chooses its steady state. */
static void use_steady_room(instance *mpc, real share, const real *held)
{
    room_beside(mpc, share, held, mpc->room);
    for (int i = 0; i < LIMITS; i++) {
        mpc->steady_room[i] = -SPARE;
    }
    add_product(mpc->steady_room, 1, TO_SPARE, mpc->room, LIMITS, LIMITS);
}

/* Put the room in force for a plan that ends at the origin, and return whether there is any. */
static bool use_room_at_origin(instance *mpc)
{
    room_beside(mpc, 1, NULL, mpc->room);
    real least = mpc->room[0];
    real most = mpc->room[0];
    for (int i = 1; i < LIMITS; i++) {
        least = smaller(mpc->room[i], least);
        most = larger(mpc->room[i], most);
    }
    return least > 0 && least > LEAST_ROOM * most;
}

static bool leaves_a_steady_state(instance *mpc)
{
    real v[NU];
    copy(v, ORIGIN, NU);
    use_steady_room(mpc, 1, NULL);
    return admit(mpc, NEAREST_BY_STATE, v);
}
