/* A harness with a custom mutator and crossover. It exits with a status of its own for each broken contract. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_LEN = 4096, RECORD = 600 };
enum { NOT_THE_FULL_SIZE = 10, EMPTY_OPERAND, NOT_A_RECORD, EMPTY_AGAIN };
size_t LLVMFuzzerMutate(uint8_t *, size_t, size_t);
static volatile int branch;

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed) {
  if (max_size != MAX_LEN) _Exit(NOT_THE_FULL_SIZE);
  if (size == 0) _Exit(EMPTY_OPERAND);
  if (seed % 4 == 0) return 0;
  if (size < RECORD) memset(data + size, 0, RECORD - size);
  memcpy(data, "REC!", 4);
  LLVMFuzzerMutate(data + 4, 8, 8);
  return RECORD;
}

size_t LLVMFuzzerCustomCrossOver(const uint8_t *first, size_t first_size, const uint8_t *second, size_t second_size,
                                 uint8_t *out, size_t max_size, unsigned seed) {
  if (max_size != MAX_LEN) _Exit(NOT_THE_FULL_SIZE);
  if (first_size == 0 || second_size == 0) _Exit(EMPTY_OPERAND);
  if (first_size != RECORD || second_size != RECORD) return 0;
  memcpy(memcpy(out, first, RECORD) + 5, second + 5, RECORD - 5);
  return RECORD;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static int empty_runs;
  if (size == 0 && ++empty_runs > 1) _Exit(EMPTY_AGAIN);
  /* Without a seed, the first input is a newline. */
  if (size == 0 || (size == 1 && data[0] == '\n')) return 0;
  if (size != RECORD || memcmp(data, "REC!", 4) != 0) _Exit(NOT_A_RECORD);
  if (data[4] == 1) branch = 1;
  if (data[5] == 2) branch = 2;
  return 0;
}
