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

int LLVMFuzzerRunDriver(int *argc, char ***argv, test_one_input *test) {
  struct functions functions = {test, LLVMFuzzerInitialize, LLVMFuzzerCustomMutator, LLVMFuzzerCustomCrossOver};
  return DRIVER(argc, argv, &functions);
}

/* Weak, so that a program with a main of its own links too, such as a configure probe. */
__attribute__((weak)) int main(int argc, char **argv) {
  return LLVMFuzzerRunDriver(&argc, &argv, LLVMFuzzerTestOneInput);
}
