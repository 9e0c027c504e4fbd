// Uses the whole interface of one export beside another, and prints the sizes of their instances.
#include "Cart.h"
#include "follower.h"

#include <cassert>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <limits>

static follower_instance first, second, before;
static Cart_instance cart;

static void check_refused(follower_status status)
{
    assert(status == FOLLOWER_REFUSED && std::memcmp(&before, &first, sizeof first) == 0);
}

int main()
{
    const double nan = std::numeric_limits<double>::quiet_NaN();
    const double x[] = {1, 0.2}, unfit[] = {0, nan}, wide[] = {0.4, 0.1}, rows[FOLLOWER_ROWS] = {1};
    double u[1], other[1], lower[2], upper[2];
    follower_init(&first);
    follower_init(&second);
    Cart_init(&cart);
    follower_learned(&first, lower, upper);
    assert(std::fabs(lower[0] + 0.2) < 0.1 && upper[0] < 0.3); // from what Python had learned

    // An instance shares nothing with another, and its memory carries what it learned.
    follower_memory saved;
    assert(follower_learn(&first, wide, 1) == FOLLOWER_OPTIMAL && first.escapes == 1);
    follower_learned(&second, lower, upper);
    assert(upper[0] < 0.3);
    follower_save(&first, &saved);
    assert(follower_restore(&second, &saved) == FOLLOWER_OPTIMAL);
    assert(follower_step(&first, x, nullptr, nullptr, nullptr, u) == FOLLOWER_OPTIMAL);
    assert(Cart_step(&cart, x, nullptr, rows, nullptr, other) == CART_OPTIMAL);
    assert(Cart_step(&cart, x, nullptr, nullptr, rows, other) == CART_REFUSED);
    assert(follower_step(&second, x, nullptr, nullptr, nullptr, other) == FOLLOWER_OPTIMAL);
    assert(u[0] == other[0]);

    std::memcpy(&before, &first, sizeof first);
    check_refused(follower_step(&first, unfit, nullptr, nullptr, nullptr, other));
    check_refused(follower_step(&first, x, nullptr, rows, nullptr, other));
    check_refused(follower_learn(&first, unfit, 1));
    check_refused(follower_learn(&first, wide, -1));
    check_refused(follower_assume(&first, -1, wide));
    check_refused(follower_assume(&first, 1, unfit));
    for (int fault = 0; fault < 9; fault++) {
        follower_memory damaged = saved;
        switch (fault) {
        case 0: std::memset(&damaged, 0xff, sizeof damaged); break; // erased flash
        case 1: std::memset(&damaged, 0, sizeof damaged); break;
        case 2: damaged.fingerprint++; break;
        case 3: damaged.closed_blocks = 1000; break;
        case 4: damaged.samples++; break;
        case 5: damaged.closed[0].highest_level[1] = nan; break;
        case 6: damaged.closed[0].highest_level[1] = -0.9; break; // below its own lower side
        case 7: damaged.widening = -1; break;
        default: damaged.load[0] = nan;
        }
        check_refused(follower_restore(&first, &damaged));
    }
    assert(follower_restore(&first, nullptr) == FOLLOWER_OPTIMAL);
    follower_learned(&first, lower, upper);
    assert(lower[0] == -0.5 && upper[1] == 0.2);
    std::printf("%zu %zu\n", sizeof first, sizeof cart);
}
