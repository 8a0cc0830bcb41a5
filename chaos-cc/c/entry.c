/* Hands a libFuzzer harness to the Chaos runtime. This is C because stable Rust has no weak symbols. */

typedef __SIZE_TYPE__ size_t;
typedef unsigned char byte;
typedef int test_one_input(const byte *, size_t);

test_one_input LLVMFuzzerTestOneInput;
__attribute__((weak)) int LLVMFuzzerInitialize(int *, char ***);
__attribute__((weak)) size_t LLVMFuzzerCustomMutator(byte *, size_t, size_t, unsigned);
__attribute__((weak)) size_t LLVMFuzzerCustomCrossOver(const byte *, size_t, const byte *, size_t, byte *, size_t,
                                                       unsigned);

/* `Functions` in chaos-cc-runtime. */
struct functions {
  test_one_input *test;
  __typeof__(LLVMFuzzerInitialize) *initialize;
  __typeof__(LLVMFuzzerCustomMutator) *mutate;
  __typeof__(LLVMFuzzerCustomCrossOver) *cross_over;
};

/* chaos-cc defines DRIVER as the libFuzzer command line or the forkserver. */
int DRIVER(int *argc, char ***argv, const struct functions *);

void exit(int);

/* As in libFuzzer, it does not return. */
int LLVMFuzzerRunDriver(int *argc, char ***argv, test_one_input *test) {
  struct functions functions = {test, LLVMFuzzerInitialize, LLVMFuzzerCustomMutator, LLVMFuzzerCustomCrossOver};
  exit(DRIVER(argc, argv, &functions));
}

/* A program refers to this weakly to learn whether it is a fuzzer. */
void __libfuzzer_is_present(void) {}

/* Some harnesses call these hooks for comparisons of their own. A sanitizer that calls them has its own, which win. */
#define LIST(...) __VA_ARGS__
#define REPORT(Result, name, parameters, arguments)                                          \
  Result __wrap_##name parameters;                                                           \
  __attribute__((weak)) void __sanitizer_weak_hook_##name(void *caller, LIST parameters) {   \
    __wrap_##name arguments;                                                                 \
  }
COMPARING_FUNCTIONS(REPORT)

/* Weak, so that a program with a main of its own links too, such as a configure probe. */
__attribute__((weak)) int main(int argc, char **argv) {
  return LLVMFuzzerRunDriver(&argc, &argv, LLVMFuzzerTestOneInput);
}
