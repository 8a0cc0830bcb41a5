// The harness that projects.sh links with libconfig.
#include <libconfig.h++>
#include <string>

extern "C" int LLVMFuzzerTestOneInput(const char *data, size_t size) {
  std::string text(data, size);
  // This directive would have the library open any file that the input names.
  if (text.find("@include") != std::string::npos) return -1;
  try {
    libconfig::Config().readString(text);
  } catch (const libconfig::ConfigException &) {
  }
  return 0;
}
