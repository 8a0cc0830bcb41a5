/* Weak stand-ins for what the Chaos runtime defines. A package's other binaries and tests are built from
 * the same instrumented crates, and must link without it. No headers are needed. */

#define WEAK __attribute__((weak))
#define IGNORE(hook) WEAK void __sanitizer_cov_##hook() {}
#define FORWARD(result, name, parameters, arguments) \
    result __real_##name parameters;                 \
    WEAK result __wrap_##name parameters { return __real_##name arguments; }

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

/* Neither a shared library nor a libFuzzer harness has a main. */
WEAK int main() { return 2; }

/* fallback.rs defines this from the table of wrapped functions. */
WRAPPED_FUNCTIONS(FORWARD)
