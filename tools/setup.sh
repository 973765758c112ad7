#!/usr/bin/env bash
# Install what is missing, and build msys into .venv as an editable install.
# Usage: tools/setup.sh [EXTRA]    EXTRA is one of pyproject.toml's optional-dependencies.
# MSYS_BOUNDS_CHECKS=true builds slower kernels that check their array accesses.
set -euo pipefail
cd "$(dirname "$0")/.."

has() { command -v "$1" >/dev/null; }
say() { printf '==> %s\n' "$*"; }
fail() { printf '%s\n' "$@" >&2; exit 1; }

find_python() {
  for candidate in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11}; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  fail "msys needs Python 3.11 or later. Install it, or name it: make PYTHON=/path/to/python3"
}

install_system_packages() {
  local missing=() as_root=() version
  version=$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
  has "${FC:-gfortran}" || missing+=(gfortran)
  has "${CC:-cc}" || missing+=(gcc libc6-dev)
  has git || missing+=(git)
  "$python" -c 'import ensurepip' 2>/dev/null || missing+=("python$version-venv")
  [ -f "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" ] ||
    missing+=("python$version-dev")
  [ ${#missing[@]} -gt 0 ] || return 0

  if [ "$(id -u)" != 0 ]; then as_root=(sudo); fi
  if has apt-get && has "${as_root[0]:-env}"; then
    say "Installing with apt-get: ${missing[*]}"
    # One unreachable source fails the update, though the others may serve.
    ${as_root[@]+"${as_root[@]}"} apt-get update -qq || true
    ${as_root[@]+"${as_root[@]}"} env DEBIAN_FRONTEND=noninteractive \
      apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null && return
  fi
  fail "msys cannot be built without: ${missing[*]}. Install them, and run make again." \
    "  Debian, Ubuntu:  sudo apt-get install ${missing[*]}" \
    "  Fedora, RHEL:    sudo dnf install gcc-gfortran python3-devel git" \
    "  Arch:            sudo pacman -S gcc-fortran git" \
    "  macOS:           brew install gcc" \
    "  Without root:    conda install -c conda-forge compilers git, or your cluster's 'module load gcc'"
}

python=$(find_python)
install_system_packages

if ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
  say "Creating the virtual environment .venv"
  "$python" -m venv .venv
fi

# The editable install calls this ninja at every import, so it must not depend on PATH later.
export PATH="$PWD/.venv/bin:$PATH" NINJA="$PWD/.venv/bin/ninja" PIP_DISABLE_PIP_VERSION_CHECK=1
say "Installing the build tools"
python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")' |
  python -m pip install -q ninja -r /dev/stdin
say "Building msys and installing the Python packages it needs${1:+ (with those for $1)}; this takes a few minutes"
python -m pip install -q --no-build-isolation -e ".${1:+[$1]}" \
  --config-settings=setup-args=-Dinstruction_sets=native --config-settings=build-dir=build/dev \
  --config-settings=setup-args=-Dchecked="${MSYS_BOUNDS_CHECKS:-false}"
