#!/bin/sh
# Sets nukernel up in a virtual environment, and runs a task in it.
#
#   ./bootstrap.sh                    compute I_50000
#   ./bootstrap.sh test [OPTIONS]     run the tests (pytest's options)
#   ./bootstrap.sh bench [OPTIONS]    run the benchmarks (see --help)
#   ./bootstrap.sh COMMAND [OPTIONS]  any nukernel command; spectrum and figures install CLASS++ first
#
# PYTHON picks the interpreter, and NUKERNEL_VENV the environment (default: .venv beside this script).
set -eu

root=$(cd "$(dirname "$0")" && pwd)
venv=${NUKERNEL_VENV:-$root/.venv}
python=${PYTHON:-python3}

have() { command -v "$1" >/dev/null 2>&1; }

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# Takes the package names for apt-get, dnf, pacman and brew.
install_system() {
    if have apt-get; then
        as_root apt-get update -qq
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $1
    elif have dnf; then
        as_root dnf install -y $2
    elif have pacman; then
        as_root pacman -S --needed --noconfirm $3
    elif have brew; then
        brew install $4
    else
        echo "bootstrap.sh: install your system's equivalent of: $1"
        exit 1
    fi
} >&2

has_header() {
    echo "#include <$1>" | "${CC:-cc}" -E -I"$2" -I/opt/homebrew/include - >/dev/null 2>&1
}

prepare_system() {
    have "${CC:-cc}" || install_system build-essential gcc base-devel gcc
    have "$python" || install_system python3 python3 python python
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10) and "nukernel needs Python 3.10 or later; set PYTHON")'
    "$python" -c 'import ensurepip' 2>/dev/null || install_system python3-venv python3-pip python-pip python
    has_header Python.h "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')" ||
        install_system python3-dev python3-devel python python
    has_header gmp.h "${GMP_ROOT:-${CONDA_PREFIX:-/usr}}/include" || install_system libgmp-dev gmp-devel gmp gmp
}

# Builds again only when the sources or the extras have changed.
install_package() {
    sources=$(cd "$root" && find CMakeLists.txt pyproject.toml src -type f ! -name '*.pyc' -exec cksum {} + | sort | cksum)
    stamp=$venv/.nukernel-installed
    [ "$(head -n 1 "$stamp" 2>/dev/null)" = "$sources" ] && grep -qx "$1" "$stamp" && return
    prepare_system
    [ -x "$venv/bin/pip" ] || "$python" -m venv "$venv"
    echo "Installing nukernel[$1] into $venv" >&2
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check "$root[$1]" >&2
    [ "$(head -n 1 "$stamp" 2>/dev/null)" = "$sources" ] || echo "$sources" >"$stamp"
    echo "$1" >>"$stamp"
}

[ $# -gt 0 ] || set -- exact 50000
case $1 in
test)
    shift
    { have gcc && have g++ && have gfortran; } ||
        install_system "g++ gfortran" "gcc-c++ gcc-gfortran" "gcc gcc-fortran" gcc
    install_package test
    cd "$root"
    exec "$venv/bin/python" -m pytest "$@"
    ;;
bench)
    shift
    install_package bench
    exec "$venv/bin/python" "$root/benchmarks/run.py" "$@"
    ;;
spectrum | figures)
    # The two CLASS packages overwrite each other, so one that is there stays.
    if "$venv/bin/python" -c 'import classy' 2>/dev/null; then install_package plot; else install_package plot,classpp; fi
    ;;
*)
    install_package symbolic
    ;;
esac
exec "$venv/bin/nukernel" "$@"
