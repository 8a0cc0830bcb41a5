/* The harness that compare.py runs under both engines. An input that starts with a keyword fails in
 * that way; the environment variable SUBJECT selects behaviour that has to hold for every input. */
#include <assert.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *mode = "";
static void *volatile sink;
static volatile int branch;
__attribute__((used, section("__libfuzzer_extra_counters"))) static uint8_t extra_counters[256];
__attribute__((weak)) void __libfuzzer_is_present(void);

static int is(const char *name) { return strcmp(mode, name) == 0; }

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
  if (starts_with(data, size, "assert")) assert(branch < 0);
  if (starts_with(data, size, "slow")) puts("a slow input"), fflush(stdout), usleep(1500000);
  if (starts_with(data, size, "uninitialised") && *(char *)(sink = malloc(1))) branch = 4;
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

/* strncmp stops at the newline, so the missing zero is no bug. */
static void compare_a_line(const uint8_t *data, size_t size) {
  char *line = memcpy(malloc(size + 1), data, size);
  line[size] = '\n';
  if (strncmp(line, "Content-Length:", 15) == 0 || strncasecmp(line, "transfer-encoding:", 18) == 0) branch = 5;
  free(line);
}

static void call_a_plugin(const uint8_t *data, size_t size) {
  static void (*parse)(const uint8_t *, size_t);
  if (!parse) parse = dlsym(dlopen(getenv("PLUGIN"), RTLD_NOW), "parse");
  parse(data, size);
}

/* No branch or comparison shows how many bytes are right. Only the extra counters do. */
static void count_a_prefix(const uint8_t *data, size_t size) {
  uint32_t is_right = 1, length = 0;
  for (size_t i = 0; i < 6 && size >= 6; i++) length += is_right &= ((uint32_t)(data[i] ^ "secret"[i]) - 1) >> 31;
  extra_counters[length] = 1;
  branch = 1 / (int)(6 - length);
}

static sem_t has_work, is_done;
static void *work(void *unused) {
  for (;; sem_post(&is_done)) {
    while (sem_wait(&has_work)) {}
    if (sink) abort();
  }
}

static void hand_to_a_thread(const uint8_t *data, size_t size) {
  sink = memchr(data, 'X', size);
  sem_post(&has_work);
  while (sem_wait(&is_done)) {}
}

static sigjmp_buf before_the_alarm;
static void on_alarm(int signal) { siglongjmp(before_the_alarm, 1); }

static void hang_once_and_then_abort(void) {
  if (open("hung", O_CREAT | O_EXCL, 0600) < 0) abort();
  for (;;) sleep(1);
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
  pthread_t thread;
  if (getenv("SUBJECT")) mode = getenv("SUBJECT");
  /* Flags are read after this function has had its say. */
  if (is("drop-last-argument")) (*argv)[--*argc] = NULL;
  if (is("alarm")) signal(SIGALRM, on_alarm);
  if (is("thread")) sem_init(&has_work, 0, 0), sem_init(&is_done, 0, 0), pthread_create(&thread, NULL, work, NULL);
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (is("keywords")) fail_on_keyword(data, size);
  if (is("chatty")) puts("to stdout"), fflush(stdout), fputs("to stderr\n", stderr);
  if (is("at-most-8") && size > 8) abort();
  if (is("any-X") && size > 0 && memchr(data, 'X', size)) abort();
  if (is("huge-X") && size > 0 && memchr(data, 'X', size)) free(sink = malloc(64 << 20));
  if (is("hang-once") && size > 0 && data[0] == 'x') hang_once_and_then_abort();
  if (is("present") && __libfuzzer_is_present) abort();
  if (is("line")) compare_a_line(data, size);
  if (is("plugin")) call_a_plugin(data, size);
  if (is("extra-counters")) count_a_prefix(data, size);
  if (is("thread")) hand_to_a_thread(data, size);
  if (is("alarm") && !sigsetjmp(before_the_alarm, 1)) raise(SIGALRM), abort();
  for (size_t i = 0; is("ascii") && i < size; i++)
    if (data[i] > '~' || (data[i] < ' ' && (data[i] < '\t' || data[i] > '\r'))) abort();
  /* Only a dictionary can supply this word: no comparison shows it. */
  if (is("hashed") && size >= 9 && hash(data, 9) == hash((const uint8_t *)"pass\"\xffkey", 9)) abort();

  if (size > 0 && data[0] == 'a') branch = 1;
  if (size > 0 && data[0] == 'b') branch = 2;
  if (size > 0 && data[0] == 'c') branch = 3;
  return 0;
}
