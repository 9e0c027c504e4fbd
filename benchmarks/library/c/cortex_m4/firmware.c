/* The least firmware that controls a plant. It is measured, and never run.
 *
 * The linker is told to keep the controller's other public functions too.
 */
#include <stddef.h>

#include "controller.h"

controller_instance controller;

/* In a product, drivers would fill the first two and read the last. */
controller_real x[CONTROLLER_STATES];
#if CONTROLLER_OUTPUTS > 0
controller_real reference[CONTROLLER_ROWS * CONTROLLER_OUTPUTS];
#else
static const controller_real *const reference = NULL;
#endif
controller_real u[CONTROLLER_INPUTS];

int main(void)
{
    controller_init(&controller);
    for (;;) {
        __asm volatile("wfi" ::: "memory"); /* until the next period */
        controller_step(&controller, x, NULL, reference, NULL, u);
    }
}
