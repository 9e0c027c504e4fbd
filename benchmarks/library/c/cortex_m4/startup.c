/* From reset to main on a Cortex-M4F. With SEMIHOSTED, stdio and the exit status reach the host. */
#include <stdint.h>
#include <stdlib.h>

#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88)
#define FULL_ACCESS_TO_FPU (0xFu << 20)
#define CORE_EXCEPTIONS 14 /* those after reset, with the reserved places */

/* From the linker script. */
extern uint32_t data_in_flash[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

int main(void);

#ifdef SEMIHOSTED
#define FAULT_STATUS 70

void initialise_monitor_handles(void);

/* newlib's exit calls it, and it is in the start files that this one replaces. */
void _fini(void) {}

static void run(void)
{
    initialise_monitor_handles();
    exit(main());
}

static void fault(void) { _Exit(FAULT_STATUS); }
#else
static void run(void) { main(); }

static void fault(void)
{
    for (;;) {
    }
}
#endif

void reset(void)
{
    /* The FPU is off at reset, and the barriers make sure that it is on for what follows. */
    COPROCESSOR_ACCESS |= FULL_ACCESS_TO_FPU;
    __asm volatile("dsb\n isb" ::: "memory");

    const uint32_t *initial = data_in_flash;
    for (uint32_t *word = data_start; word < data_end; word++) {
        *word = *initial++;
    }
    for (uint32_t *word = bss_start; word < bss_end; word++) {
        *word = 0;
    }
    run();
    fault();
}

/* The faults that are not enabled end up as the hard fault, so two handlers cover all. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *first_stack_pointer;
    void (*on_reset)(void);
    void (*on_exception[CORE_EXCEPTIONS])(void);
} VECTORS = {stack_top, reset, {fault, fault}};
