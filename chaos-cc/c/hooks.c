/* Stand-ins for the hooks that the runtime lacks, and for all of them where it is not linked.
 *
 * In a program they do nothing. In a shared library they forward to the fuzzer that loaded it, if one did.
 * The library thus has no undefined symbol, loads into any program, and keeps its coverage under
 * -Bsymbolic or a version script. Each forward is a tail call, so the hook still sees who called.
 *
 * Every argument of a hook fits a register, so one signature serves them all.
 * chaos-cc defines COMPARING_FUNCTIONS. */

typedef void *word;

/* All that -fsanitize-coverage can call, without the prefix __sanitizer_cov_. */
#define COVERAGE_HOOKS(X)                                                                      \
  X(8bit_counters_init) X(bool_flag_init) X(pcs_init) X(cfs_init)                              \
  X(trace_pc) X(trace_pc_indir) X(trace_pc_guard) X(trace_pc_guard_init)                       \
  X(trace_cmp1) X(trace_cmp2) X(trace_cmp4) X(trace_cmp8) X(trace_switch)                      \
  X(trace_const_cmp1) X(trace_const_cmp2) X(trace_const_cmp4) X(trace_const_cmp8)              \
  X(trace_div4) X(trace_div8) X(trace_gep)                                                     \
  X(load1) X(load2) X(load4) X(load8) X(load16) X(store1) X(store2) X(store4) X(store8) X(store16)

__attribute__((weak)) __thread word __sancov_lowest_stack;

#ifndef SHARED_LIBRARY

#define IGNORE(name) __attribute__((weak)) void __sanitizer_cov_##name(word a, word b) {}
COVERAGE_HOOKS(IGNORE)

#else

#define PRIVATE __attribute__((weak, visibility("hidden")))

#define FORWARD_HOOK(name)                                \
  static void (*fuzzer_##name)(word, word);               \
  PRIVATE void __sanitizer_cov_##name(word a, word b) {   \
    if (fuzzer_##name) fuzzer_##name(a, b);               \
  }
COVERAGE_HOOKS(FORWARD_HOOK)

#define FORWARD_FUNCTION(Result, name, parameters, arguments)                  \
  __attribute__((weak)) Result __real_##name parameters;                       \
  static Result(*fuzzer_##name) parameters;                                    \
  PRIVATE Result __wrap_##name parameters {                                    \
    return fuzzer_##name ? fuzzer_##name arguments : __real_##name arguments;  \
  }
COMPARING_FUNCTIONS(FORWARD_FUNCTION)

/* Weak, because a library linked with -nostdlib or against an old glibc has no dlsym. */
__attribute__((weak)) void *dlsym(void *scope, const char *name);
__attribute__((weak)) char *dlerror(void);

#define FIND_HOOK(name) fuzzer_##name = dlsym(0, "__sanitizer_cov_" #name);
#define FIND_FUNCTION(Result, name, ...) fuzzer_##name = dlsym(0, "__wrap_" #name);

/* The constructors that register the counters have priority 2. */
__attribute__((constructor(1))) static void find_the_fuzzer(void) {
  if (!dlsym) return;
  COVERAGE_HOOKS(FIND_HOOK)
  COMPARING_FUNCTIONS(FIND_FUNCTION)
  dlerror();
}

#endif
