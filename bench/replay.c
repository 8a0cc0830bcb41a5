/* Takes libFuzzer's place in the build that measures coverage. After each folder of inputs it prints how many of
 * the source-based counters have been reached, and at the end which ones, as a hexadecimal number. */

#include <dirent.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

extern uint64_t __start___llvm_prf_cnts[], __stop___llvm_prf_cnts[];
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* In a child, so that an input that fails counts for nothing and ends nothing. */
static void replay(int file, uint8_t *reached, size_t counters) {
    static uint8_t input[1 << 24];
    if (fork() == 0) {
        ssize_t size = read(file, input, sizeof input);
        if (size < 0) _exit(1);
        alarm(10);
        LLVMFuzzerTestOneInput(input, size);
        for (size_t at = 0; at < counters; at++)
            if (__start___llvm_prf_cnts[at]) reached[at] = 1;
        _exit(0);
    }
    wait(NULL);
}

int main(int count, char **folders) {
    size_t counters = __stop___llvm_prf_cnts - __start___llvm_prf_cnts;
    uint8_t *reached = mmap(NULL, counters + 3, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (reached == MAP_FAILED) return perror("mmap"), 2;
    for (int index = 1; index < count; index++) {
        DIR *folder = opendir(folders[index]);
        if (!folder) return perror(folders[index]), 2;
        for (struct dirent *entry; (entry = readdir(folder));) {
            int file = openat(dirfd(folder), entry->d_name, O_RDONLY);
            replay(file, reached, counters);
            close(file);
        }
        closedir(folder);
        size_t total = 0;
        for (size_t at = 0; at < counters; at++) total += reached[at];
        printf("%zu\n", total);
    }
    for (uint8_t *it = reached; it < reached + counters; it += 4)
        printf("%x", it[0] | it[1] << 1 | it[2] << 2 | it[3] << 3);
    return 0;
}
