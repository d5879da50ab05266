# Empty projects in which to install the package as a user would.
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# forbid PROGRAM...: prints a PATH on which those programs fail.
forbid() {
  local folder
  folder=$(mktemp -d -p "$work")
  for program in "$@"; do ln -s /bin/false "$folder/$program"; done
  echo "$folder:$PATH"
}
no_compiler=$(forbid cc c++ gcc g++ make python3)

# new_project NAME: goes to a new folder that holds only the smoke tests.
new_project() {
  mkdir "$work/$1" && cd "$work/$1"
  echo '{ "private": true }' >package.json
  cp "$root"/test/package/smoke.* .
}

# says TEXT COMMAND...: the command has to succeed, and to print that.
says() {
  local output
  output=$("${@:2}" 2>&1) || { echo "$output" && return 1; }
  grep -e "$1" <<<"$output" || { echo "expected \"$1\" in: $output" && return 1; }
}

# fails_saying TEXT COMMAND...
fails_saying() { says "$1" bash -c '! "$@"' bash "${@:2}" | cut -c -160; }
