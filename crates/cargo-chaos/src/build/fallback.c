/* Weak stand-ins for what the Chaos runtime defines. A package's other binaries and tests are built from
 * the same instrumented crates, and must link without it. No headers are needed. */

#define WEAK __attribute__((weak))
#define IGNORE(hook) WEAK void __sanitizer_cov_##hook() {}
#define FORWARD(result, name, parameters, arguments) \
    result __real_##name parameters;                 \
    WEAK result __wrap_##name parameters { return __real_##name arguments; }

typedef __SIZE_TYPE__ size;
typedef const char *text;

WEAK unsigned long long __sancov_should_track;

IGNORE(8bit_counters_init)
IGNORE(pcs_init)
IGNORE(trace_pc_indir)
IGNORE(trace_switch)
IGNORE(trace_cmp1)
IGNORE(trace_cmp2)
IGNORE(trace_cmp4)
IGNORE(trace_cmp8)
IGNORE(trace_const_cmp1)
IGNORE(trace_const_cmp2)
IGNORE(trace_const_cmp4)
IGNORE(trace_const_cmp8)

FORWARD(int, memcmp, (text a, text b, size n), (a, b, n))
FORWARD(int, bcmp, (text a, text b, size n), (a, b, n))
FORWARD(int, strcmp, (text a, text b), (a, b))
FORWARD(int, strncmp, (text a, text b, size n), (a, b, n))
FORWARD(int, strcasecmp, (text a, text b), (a, b))
FORWARD(int, strncasecmp, (text a, text b, size n), (a, b, n))
FORWARD(text, strstr, (text a, text b), (a, b))
FORWARD(text, strcasestr, (text a, text b), (a, b))
FORWARD(text, memmem, (text a, size m, text b, size n), (a, m, b, n))

FORWARD(void *, malloc, (size n), (n))
FORWARD(void *, calloc, (size count, size n), (count, n))
FORWARD(void *, realloc, (void *old, size n), (old, n))
FORWARD(int, posix_memalign, (void **out, size align, size n), (out, align, n))
FORWARD(int, pthread_create, (void *id, void *how, void *start, void *data), (id, how, start, data))

void __real__exit(int status);
WEAK void __wrap__exit(int status) { __real__exit(status); }

/* A shared library has no main. */
WEAK int __real_main(int count, char **arguments, char **environment);
WEAK int __wrap_main(int count, char **arguments, char **environment) {
    return __real_main(count, arguments, environment);
}
