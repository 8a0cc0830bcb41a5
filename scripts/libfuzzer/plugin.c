/* A library that subject.c opens during its first input. Only its coverage leads to the abort. */
#include <stdlib.h>
#include <string.h>

void parse(const unsigned char *data, size_t size) {
  if (size > 5 && data[0] == 'p' && data[1] == 'l' && data[2] == 'u' && data[3] == 'g' && data[4] == '!') abort();
}

/* It takes effect only where the library is preloaded. */
size_t LLVMFuzzerCustomMutator(unsigned char *data, size_t size, size_t max_size, unsigned seed) {
  memcpy(data, "pass\"\xffkey", 9);
  return 9;
}
