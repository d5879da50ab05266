# What the scripts in this folder share.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
root=$PWD

step() { printf '\n== %s\n' "$1"; }

# fetch NAME@VERSION: prints the folder that holds that npm package, unpacked and not installed.
fetch() { node "$root/test/support/fetch-package.js" "$1"; }

# fetch_node ARCH VERSION: prints the folder that holds that Node.
fetch_node() { echo "$(fetch "node-linux-$1@$2")/bin"; }

# test_on_node VERSION: runs the tests on the addon that is built already.
test_on_node() {
  local bin
  bin=$(fetch_node x64 "$1")
  "$bin/node" --version
  PATH="$bin:$PATH" node node_modules/jest/bin/jest.js
}

# set_aside PATH: moves it away until the calling subshell ends, which saves building it again.
set_aside() {
  aside=$1
  mv "$aside" "$aside.aside"
  trap 'rm -rf "$aside" && mv "$aside.aside" "$aside"' EXIT
}

# build_native NAME [CMake options]: builds the native tests or the fuzzer in out/NAME.
build_native() {
  cmake -S . -B "out/$1" -DVMCLOCK_WERROR=ON "${@:2}" >/dev/null
  cmake --build "out/$1" --parallel "$(nproc)" >/dev/null
}

# The sanitizers of clang 14 cannot cope with the address randomization of recent kernels.
sanitized() { setarch --addr-no-randomize "$@"; }

on_arm64() { qemu-aarch64 -L /usr/aarch64-linux-gnu "$@"; }
