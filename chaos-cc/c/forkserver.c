/* Starts the forkserver after the program's constructors and before its main, by the linker's --wrap=main. */

void chaos_run_forkserver(void);
int __real_main(int, char **, char **);

int __wrap_main(int argc, char **argv, char **environment) {
  chaos_run_forkserver();
  return __real_main(argc, argv, environment);
}
