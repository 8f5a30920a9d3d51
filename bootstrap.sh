#!/bin/sh
# Sets nukernel up in a virtual environment, and runs a task in it. `--help` lists the tasks.
set -eu

root=$(cd "$(dirname "$0")" && pwd)
venv=${NUKERNEL_VENV:-$root/.venv}
case $venv in /*) ;; *) venv=$PWD/$venv ;; esac
python=${PYTHON:-python3}
stamp=$venv/.nukernel-installed

usage() {
    cat <<'END'
Usage:
  ./bootstrap.sh                      compute I_50000
  ./bootstrap.sh test [OPTIONS]       run the tests (pytest's options; --long adds the longest)
  ./bootstrap.sh fit [OPTIONS]        the posterior of G_eff on ACT DR6, or for a Cobaya file
  ./bootstrap.sh exclusion FILE       a mediator's excluded masses and couplings
  ./bootstrap.sh docs                 build the manual in build/manual
  ./bootstrap.sh bench [OPTIONS]      run the benchmarks (see bench --help)
  ./bootstrap.sh run SCRIPT [...]     run a Python script, with CAMB, Cobaya and the ACT data
  ./bootstrap.sh COMMAND [OPTIONS]    exact, table, export, verify, spectrum, compare, figures or install

Each installs what it needs first. COMMAND --help lists a command's options.

Environment:
  PYTHON          the interpreter (default: python3)
  CC              the C compiler, with any options (default: cc)
  GMP_ROOT        the prefix of a GMP of your own
  NUKERNEL_VENV   the environment (default: .venv beside this script)
  NUKERNEL_CACHE  where CAMB is built (default: ~/.cache/nukernel)
END
}

say() { echo "bootstrap.sh: $*" >&2; }
fail() { say "$@" && exit 1; }
have() { command -v "$1" >/dev/null 2>&1; }
is_root() { [ "$(id -u)" = 0 ]; }
as_root() { if is_root; then "$@"; else sudo "$@"; fi; }
pip_install() { "$venv/bin/python" -m pip install --disable-pip-version-check "$@" >&2; }

# Takes the package names for apt-get, dnf, pacman and brew. Fails where it cannot install them.
install_system() {
    if have brew; then
        brew install $4
    elif ! is_root && ! { have sudo && { [ -t 0 ] || sudo -n true 2>/dev/null; }; }; then
        return 1
    elif have apt-get; then
        say "installing $1"
        as_root apt-get update -qq && as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $1
    elif have dnf; then
        as_root dnf install -y $2
    elif have pacman; then
        as_root pacman -S --needed --noconfirm $3
    else
        return 1
    fi
} >&2

require_system() {
    install_system "$@" ||
        fail "could not install $1. Without root, use your cluster's modules (module load gcc python) or conda"
}

has_header() {
    echo "#include <$1>" | ${CC:-cc} -E -I"$2" -I/opt/homebrew/include - >/dev/null 2>&1
}

# A setting that is wrong is the user's to mend. Installing something else would not help.
prepare_system() {
    if ! have "$python"; then
        [ -z "${PYTHON:-}" ] || fail "PYTHON=$PYTHON is not a program"
        require_system python3 python3 python python
    fi
    [ "$("$python" -c 'import sys; print(sys.version_info >= (3, 10))' 2>/dev/null)" = True ] ||
        fail "$python is not Python 3.10 or later; set PYTHON"
    if ! ${CC:-cc} -E - </dev/null >/dev/null 2>&1; then
        [ -z "${CC:-}" ] || fail "CC=$CC is not a working C compiler"
        require_system build-essential gcc base-devel gcc
    fi
    [ -z "${GMP_ROOT:-}" ] || [ -f "$GMP_ROOT/include/gmp.h" ] || fail "GMP_ROOT=$GMP_ROOT has no include/gmp.h"
    "$python" -c 'import ensurepip' 2>/dev/null || require_system python3-venv python3-pip python-pip python
    has_header Python.h "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')" ||
        require_system python3-dev python3-devel python python
}

# gmpy2's wheel holds GMP and its header, so GMP needs no root.
prepare_gmp() {
    has_header gmp.h "${GMP_ROOT:-${CONDA_PREFIX:-/usr}}/include" && return
    is_root && install_system libgmp-dev gmp-devel gmp gmp && return
    say "GMP's headers are missing, so the build will use those of gmpy2"
    pip_install --only-binary gmpy2 gmpy2
    packages=$("$venv/bin/python" -c 'import sysconfig; print(sysconfig.get_path("platlib"))')
    set -- "$packages"/gmpy2.libs/libgmp*.so*
    if [ -f "$1" ] && [ -f "$packages/gmpy2/gmp.h" ]; then
        export GMP_ROOT="$venv/gmp"
        mkdir -p "$GMP_ROOT/include" "$GMP_ROOT/lib"
        cp "$packages/gmpy2/gmp.h" "$GMP_ROOT/include"
        cp "$1" "$GMP_ROOT/lib"
        ln -sf "${1##*/}" "$GMP_ROOT/lib/libgmp.so"
    else
        require_system libgmp-dev gmp-devel gmp gmp
    fi
}

# An environment's scripts name its folder, so they break when it moves.
follow_move() {
    "$venv/bin/python" - "$venv" <<'END'
import pathlib, re, sys
scripts = pathlib.Path(sys.argv[1], "bin")
activate = scripts / "activate"
found = activate.exists() and re.search(rb"""VIRTUAL_ENV=["']?(/.*?)["']?$""", activate.read_bytes(), re.M)
for path in scripts.iterdir() if found and found[1] != bytes(scripts.parent) else ():
    if path.is_file() and not path.is_symlink() and b"\0" not in (text := path.read_bytes()):
        path.write_bytes(text.replace(found[1], bytes(scripts.parent)))
END
}

# Builds again only when the sources or the place have changed. An extra only adds its own packages.
install_package() {
    sources=$(cd "$root" && find CMakeLists.txt pyproject.toml src -type f ! -name '*.pyc' -exec cksum {} + | sort | cksum)
    if [ "$(head -n 1 "$stamp" 2>/dev/null)" != "$sources $venv" ] || ! "$venv/bin/python" -c '' 2>/dev/null; then
        prepare_system
        if "$venv/bin/python" -c 'import pip' 2>/dev/null; then follow_move; else "$python" -m venv "$venv"; fi
        prepare_gmp
        say "building nukernel in $venv, which takes about a minute"
        pip_install "$root"
        echo "$sources $venv" >"$stamp"
    fi
    if ! grep -qx "$1" "$stamp"; then
        say "installing what nukernel[$1] needs"
        pip_install "nukernel[$1]" # it is installed, so pip looks only for the extra's packages
        echo "$1" >>"$stamp"
    fi
}

prepare_fortran() {
    { have gfortran && have make; } ||
        install_system "gfortran make" "gcc-gfortran make" "gcc-fortran make" "gcc make" || true
}

install_camb() {
    install_package camb
    "$venv/bin/python" -c 'import nukernel; nukernel.load_camb()' 2>/dev/null && return
    prepare_fortran
    "$venv/bin/python" -m nukernel install camb >&2
}

# The two CLASS packages overwrite each other, so one that is there stays.
install_class() {
    "$venv/bin/python" -c 'import classy' 2>/dev/null || install_package classpp
}

[ $# -gt 0 ] || set -- exact 50000
words=" $* "
case $1 in
-h | --help | help)
    usage
    exit
    ;;
test)
    shift
    install_package test
    { have gcc && have g++; } || install_system g++ gcc-c++ gcc gcc || true
    install_camb || say "the tests that need CAMB will be skipped"
    cd "$root"
    # Several processes share the processors, so a waiting thread must not spin.
    export OMP_WAIT_POLICY="${OMP_WAIT_POLICY:-passive}" OPENBLAS_NUM_THREADS="${OPENBLAS_NUM_THREADS:-1}"
    # By default xdist would start last the files with few tests, which are the slowest.
    exec "$venv/bin/python" -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder "$@"
    ;;
docs)
    install_package docs
    cd "$root"
    "$venv/bin/python" -m sphinx -q -E -W --keep-going -c docs . build/manual
    echo "$root/build/manual/index.html"
    exit
    ;;
fit | exclusion)
    case $words in
    *" --help "* | *" -h "* | *" --write-input"*) install_package symbolic ;;
    *) install_package analysis && install_camb ;;
    esac
    ;;
bench)
    shift
    install_package bench
    case $words in *" --help "* | *" --load"*) ;; *) install_class && install_camb ;; esac
    exec "$venv/bin/python" "$root/benchmarks/run.py" "$@"
    ;;
run)
    shift
    install_package analysis
    install_camb
    exec "$venv/bin/python" "$@"
    ;;
spectrum | figures)
    install_package plot
    case $words in
    *" --help "* | *" -h "*) ;;
    *" --code camb "* | *" --code=camb "*) install_camb ;;
    *" error-budget "*) install_camb && install_class ;;
    *) install_class ;;
    esac
    ;;
compare)
    install_package analysis
    ;;
install)
    install_package camb
    prepare_fortran
    ;;
*)
    install_package symbolic
    ;;
esac
exec "$venv/bin/python" -m nukernel "$@"
