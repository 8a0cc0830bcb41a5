/* Stand-ins for the runtime's hooks, where instrumented code is linked into something other than a fuzzer.
 *
 * In a program they do nothing. In a shared library they forward to the fuzzer that loaded it, if one did.
 * The library thus has no undefined symbol, loads into any program, and keeps its coverage under
 * -Bsymbolic or a version script. Each forward is a tail call, so the hook still sees who called. */

typedef __SIZE_TYPE__ size_t;
typedef __UINT8_TYPE__ u8;
typedef __UINT16_TYPE__ u16;
typedef __UINT32_TYPE__ u32;
typedef __UINT64_TYPE__ u64;

#define COVERAGE_HOOKS(X)                                   \
  X(__sanitizer_cov_8bit_counters_init, void *, void *)     \
  X(__sanitizer_cov_pcs_init, void *, void *)               \
  X(__sanitizer_cov_trace_cmp1, u8, u8)                     \
  X(__sanitizer_cov_trace_cmp2, u16, u16)                   \
  X(__sanitizer_cov_trace_cmp4, u32, u32)                   \
  X(__sanitizer_cov_trace_cmp8, u64, u64)                   \
  X(__sanitizer_cov_trace_const_cmp1, u8, u8)               \
  X(__sanitizer_cov_trace_const_cmp2, u16, u16)             \
  X(__sanitizer_cov_trace_const_cmp4, u32, u32)             \
  X(__sanitizer_cov_trace_const_cmp8, u64, u64)             \
  X(__sanitizer_cov_trace_switch, u64, void *)

#ifndef SHARED_LIBRARY

#define IGNORE(name, A, B) __attribute__((weak)) void name(A a, B b) {}
COVERAGE_HOOKS(IGNORE)

#else

#define COMPARING_FUNCTIONS(X)                                          \
  X(int, memcmp, (void *a, void *b, size_t n), (a, b, n))               \
  X(int, bcmp, (void *a, void *b, size_t n), (a, b, n))                 \
  X(int, strcmp, (char *a, char *b), (a, b))                            \
  X(int, strncmp, (char *a, char *b, size_t n), (a, b, n))              \
  X(int, strcasecmp, (char *a, char *b), (a, b))                        \
  X(int, strncasecmp, (char *a, char *b, size_t n), (a, b, n))          \
  X(char *, strstr, (char *a, char *b), (a, b))                         \
  X(char *, strcasestr, (char *a, char *b), (a, b))                     \
  X(void *, memmem, (void *a, size_t m, void *b, size_t n), (a, m, b, n))

#define PRIVATE __attribute__((weak, visibility("hidden")))

#define FORWARD_HOOK(name, A, B)        \
  static void (*fuzzer_##name)(A, B);   \
  PRIVATE void name(A a, B b) {         \
    if (fuzzer_##name) fuzzer_##name(a, b); \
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

#define FIND_HOOK(name, ...) fuzzer_##name = dlsym(0, #name);
#define FIND_FUNCTION(Result, name, ...) fuzzer_##name = dlsym(0, "__wrap_" #name);

/* The constructors that register the counters have priority 2. */
__attribute__((constructor(1))) static void find_the_fuzzer(void) {
  if (!dlsym) return;
  COVERAGE_HOOKS(FIND_HOOK)
  COMPARING_FUNCTIONS(FIND_FUNCTION)
  dlerror();
}

#endif
