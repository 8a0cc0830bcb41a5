#!/usr/bin/env bash
# Builds two Debian source packages with only CC, CXX and flags changed, and fuzzes them: libconfig (autotools and
# libtool, with a C and a C++ shared library) and cJSON (CMake, with link-time optimisation).
#
# Usage: projects.sh FOLDER, after `apt-get source libconfig cjson` in FOLDER. chaos-cc must be on the PATH.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
source "$here/../tools.sh"
[[ $# -eq 1 && -d $1 ]] || fail "usage: $0 FOLDER, where \`apt-get source libconfig cjson\` has run"
has chaos-cc || fail "chaos-cc is not on the PATH; run: cargo install --locked --path chaos-cc"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp -a "$1"/libconfig-*/ "$scratch/libconfig"
cp -a "$1"/cjson-*/ "$scratch/cjson"
export CC=chaos-cc CXX=chaos-cxx CFLAGS="-O1 -fsanitize=address,fuzzer-no-link"
export CXXFLAGS=$CFLAGS

quietly() {
    "$@" >log 2>&1 || { tail -30 log >&2 && fail "$* failed"; }
}

# The harness alone has a handful of edges, so a hundred show that the library's coverage arrives.
fuzz() {
    mkdir corpus
    quietly "$@" -seed=1 -runs=30000 corpus
    grep -E 'Loaded . modules|DONE' log
    (($(sed -n 's/.*DONE *cov: \([0-9]*\).*/\1/p' log) > 100)) || fail "the library was not covered"
}

cd "$scratch/libconfig"
step quietly autoreconf --force --install
step quietly ./configure --disable-static --disable-examples
step quietly make -C lib
$CXX $CXXFLAGS -fsanitize=fuzzer -Ilib "$here/libconfig.cc" -Llib/.libs -lconfig++ -Wl,-rpath,"$PWD/lib/.libs" -o fuzzer
# Its parser leaks a string that a syntax error follows.
ASAN_OPTIONS=detect_leaks=0 step fuzz ./fuzzer -close_fd_mask=1

cd "$scratch/cjson"
step quietly cmake -B build -DENABLE_CJSON_TEST=OFF -DCMAKE_POLICY_DEFAULT_CMP0069=NEW -DCMAKE_INTERPROCEDURAL_OPTIMIZATION=ON
step quietly cmake --build build
$CC $CFLAGS -fsanitize=fuzzer fuzzing/cjson_read_fuzzer.c -Lbuild -lcjson -Wl,-rpath,"$PWD/build" -o fuzzer
step fuzz ./fuzzer
echo "Both projects build and fuzz."
