import importlib.metadata

import pytest

import nukernel


def test_every_public_name_resolves():
    namespace = {}
    exec("from nukernel import *", namespace)
    assert set(nukernel.__all__) <= set(namespace) & set(dir(nukernel))
    assert nukernel.__version__ == importlib.metadata.version("nukernel")
    with pytest.raises(AttributeError, match="nothing"):
        _ = nukernel.nothing


def test_the_import_loads_no_heavy_package(run_python):
    script = """
        import sys, nukernel
        nukernel.alpha(2), nukernel.I_exact(50000)
        print([name for name in ("scipy", "sympy", "mpmath", "matplotlib", "click") if name in sys.modules])
    """
    assert run_python(script) == "[]\n"


def test_an_exact_value_needs_no_numpy(run_python):
    script = """
        import sys, nukernel
        from nukernel._cli import main
        nukernel.I_exact(5e4)
        sys.argv[1:] = ["exact", "50000"]
        print(main(), "numpy" in sys.modules)
    """
    assert run_python(script).endswith("0 False\n")
