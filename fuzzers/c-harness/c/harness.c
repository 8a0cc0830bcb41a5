/* An ordinary libFuzzer harness. It knows nothing of the magic string or the checksum. */
#include "notebook.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  notebook_count_pages(data, size);
  return 0;
}
