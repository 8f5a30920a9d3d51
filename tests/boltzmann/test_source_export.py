import shutil
import subprocess
import sys

import numpy as np
import pytest

from nukernel import alpha, alpha_fermi_dirac, alpha_light

ELLS = [*range(3000), *(3**n for n in range(8, 40)), 2**31 - 1, 2**63 - 1]

C_PROGRAM = """
#include <stdio.h>
#include "exported.h"
#include "exported.h"
int main(void) {
    long long ell;
    while (scanf("%lld", &ell) == 1) printf("%.17g\\n", nukernel_alpha(ell));
    return 0;
}
"""
FORTRAN_PROGRAM = """
program main
    use iso_fortran_env, only: int64
    use nukernel
    implicit none
    integer(int64) :: ell
    integer :: status
    do
        read (*, *, iostat=status) ell
        if (status /= 0) exit
        if (ell < 100) then
            print '(es26.17e3)', nukernel_alpha([int(ell)])
        else
            print '(es26.17e3)', nukernel_alpha(ell)
        end if
    end do
end program main
"""


@pytest.mark.parametrize(
    ("language", "exported", "program", "command"),
    [
        ("c", "exported.h", C_PROGRAM, ["gcc", "-std=c99", "main.c"]),
        ("c", "exported.h", C_PROGRAM, ["g++", "-std=c++11", "main.cpp"]),
        ("fortran", "exported.f90", FORTRAN_PROGRAM, ["gfortran", "-std=f2008", "exported.f90", "main.f90"]),
    ],
    ids=["gcc", "g++", "gfortran"],
)
@pytest.mark.parametrize(
    ("coefficients", "expected", "ulps"),
    [("exact", alpha, 1), ("fermi-dirac", alpha_fermi_dirac, 4), ("light", alpha_light, 1)],
)
def test_exports_compile_and_give_the_same_values(
    tmp_path, coefficients, expected, ulps, language, exported, program, command
):
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}")
    subprocess.run(
        [
            sys.executable,
            "-m",
            "nukernel",
            "export",
            language,
            "--coefficients",
            coefficients,
            "-o",
            exported,
        ],
        cwd=tmp_path,
        check=True,
    )
    (tmp_path / command[-1]).write_text(program)
    subprocess.run(
        [*command, "-O2", "-Wall", "-Wextra", "-pedantic", "-Werror", "-o", "main"], cwd=tmp_path, check=True
    )
    lines = "".join(f"{ell}\n" for ell in [-1, *ELLS])
    result = subprocess.run([tmp_path / "main"], input=lines, capture_output=True, text=True, check=True)
    negative, *values = map(float, result.stdout.split())
    assert np.isnan(negative)
    np.testing.assert_array_max_ulp(np.array(values), expected(ELLS), ulps)
