/* A libFuzzer harness that takes SQL as text: what the typed target is measured against. */
#include <stddef.h>

int run_script(const unsigned char *text, size_t size);

int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) {
  run_script(data, size);
  return 0;
}
