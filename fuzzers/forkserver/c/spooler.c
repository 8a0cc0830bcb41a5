/* The program under test: a print spooler that reads requests from its standard input.
 * A request is a tag, the length of its payload, the payload, and the sum of the payload's bytes. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

static int is_operator;
static uint32_t queue;

static void set_banner(const char *text, size_t length) {
  char banner[16] = "";
  /* The bug: the length is not checked. */
  memcpy(banner, text, length);
  printf("%.16s\n", banner);
}

static void serve(int tag, const char *payload, size_t length) {
  if (tag == 'L') is_operator = strcmp(payload, "night operator") == 0;
  if (tag == 'Q' && is_operator && length == sizeof queue) memcpy(&queue, payload, sizeof queue);
  if (tag == 'B' && queue == 0x5eed1e55) set_banner(payload, length);
}

int main(void) {
  for (int tag, length; (tag = getchar()) != EOF && (length = getchar()) != EOF;) {
    char payload[256] = "";
    uint8_t sum = 0;
    if (fread(payload, 1, length, stdin) != (size_t)length) return 1;
    for (int i = 0; i < length; i++) sum += payload[i];
    if (getchar() != sum) return 1;
    serve(tag, payload, length);
  }
  return 0;
}
