/* Lets a harness steer the Chaos fuzzer. Under another engine, or in an ordinary program, the calls do nothing. */

#ifndef CHAOS_H
#define CHAOS_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

__attribute__((weak)) void chaos_signal_maximize(const char *name, double value);
__attribute__((weak)) void chaos_signal_minimize(const char *name, double value);
__attribute__((weak)) void chaos_signal_state(const char *name, uint64_t value);
__attribute__((weak)) void chaos_signal_event(const char *name);

/* Keeps the input with the highest value so far, and tries to raise it further. */
static __inline__ void chaos_maximize(const char *name, double value) {
  if (chaos_signal_maximize) chaos_signal_maximize(name, value);
}

/* Keeps the input with the lowest value so far, and tries to lower it further. */
static __inline__ void chaos_minimize(const char *name, double value) {
  if (chaos_signal_minimize) chaos_signal_minimize(name, value);
}

/* Counts each new value as new coverage. */
static __inline__ void chaos_state(const char *name, uint64_t value) {
  if (chaos_signal_state) chaos_signal_state(name, value);
}

/* Counts the executions in which something happens. */
static __inline__ void chaos_event(const char *name) {
  if (chaos_signal_event) chaos_signal_event(name);
}

#ifdef __cplusplus
}
#endif

#endif
