/* The harness that compare.py runs under both engines. An input that starts with a keyword fails in
 * that way; the environment variable SUBJECT selects behaviour that has to hold for every input. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *mode = "";
static void *volatile sink;
static volatile int branch;

static int starts_with(const uint8_t *data, size_t size, const char *word) {
  return size >= strlen(word) && memcmp(data, word, strlen(word)) == 0;
}

static uint32_t hash(const uint8_t *data, size_t size) {
  uint32_t state = 2166136261u;
  for (size_t i = 0; i < size; i++) state = (state ^ data[i]) * 16777619u;
  return state;
}

static int recurse(int depth) {
  volatile char frame[256];
  frame[0] = (char)depth;
  return branch < 0 ? 0 : recurse(depth + 1) + frame[0];
}

static void fail_on_keyword(const uint8_t *data, size_t size) {
  if (starts_with(data, size, "abort")) abort();
  if (starts_with(data, size, "trap")) __builtin_trap();
  if (starts_with(data, size, "null")) *(volatile int *)(uintptr_t)(branch & 8) = 1;
  if (starts_with(data, size, "exit")) exit(3);
  if (starts_with(data, size, "recurse")) recurse(0);
  if (starts_with(data, size, "overread")) branch = data[size];
  if (starts_with(data, size, "overwrite")) *(volatile uint8_t *)data = 0;
  if (starts_with(data, size, "shift")) branch = 1 << (size + 30);
  if (starts_with(data, size, "huge")) free(sink = malloc(300 << 20));
  if (starts_with(data, size, "leak")) {
    for (int i = 0; i < 10; i++) sink = malloc(7);
    sink = NULL;
  }
  while (starts_with(data, size, "hang")) usleep(10000);
  for (int i = 0; i < 60 && starts_with(data, size, "grow"); i++) {
    sink = memset(malloc(10 << 20), 1, 10 << 20);
    usleep(i < 30 ? 0 : 100000);
  }
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
  if (getenv("SUBJECT")) mode = getenv("SUBJECT");
  /* Flags are read after this function has had its say. */
  if (strcmp(mode, "drop-last-argument") == 0) (*argv)[--*argc] = NULL;
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (strcmp(mode, "keywords") == 0) fail_on_keyword(data, size);
  if (strcmp(mode, "chatty") == 0) puts("to stdout"), fflush(stdout), fputs("to stderr\n", stderr);
  if (strcmp(mode, "at-most-8") == 0 && size > 8) abort();
  if (strcmp(mode, "any-X") == 0 && size > 0 && memchr(data, 'X', size)) abort();
  /* Only a dictionary can supply this word: no comparison shows it. */
  if (strcmp(mode, "hashed") == 0 && size >= 9 && hash(data, 9) == hash((const uint8_t *)"pass\"\xffkey", 9)) abort();

  if (size > 0 && data[0] == 'a') branch = 1;
  if (size > 0 && data[0] == 'b') branch = 2;
  if (size > 0 && data[0] == 'c') branch = 3;
  return strcmp(mode, "reject") == 0 ? -1 : 0;
}
