# What the scripts in this folder share.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

step() { printf '\n== %s\n' "$1"; }

# fetch_node ARCH VERSION: prints the folder that holds that Node, from its npm package.
fetch_node() {
  local folder="$PWD/out/node-$1-$2"
  rm -rf "$folder" && mkdir -p "$folder"
  (cd "$folder" && npm pack --silent "node-linux-$1@$2" >/dev/null && tar -xf ./*.tgz package/bin/node) || return
  echo "$folder/package/bin"
}

# build_native NAME [CMake options]: builds the native tests or the fuzzer in out/NAME.
build_native() {
  cmake -S . -B "out/$1" -DVMCLOCK_WERROR=ON "${@:2}" >/dev/null
  cmake --build "out/$1" --parallel "$(nproc)" >/dev/null
}

# The sanitizers of clang 14 cannot cope with the address randomization of recent kernels.
sanitized() { setarch --addr-no-randomize "$@"; }

on_arm64() { qemu-aarch64 -L /usr/aarch64-linux-gnu "$@"; }
