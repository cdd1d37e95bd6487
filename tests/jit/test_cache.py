"""Where the compiled kernels go when the usual places cannot be written."""

import os
import shutil
import sys
from pathlib import Path

from support.commands import PROGRAM, ROOT, run

from gmjmcmc.jit import cache
from gmjmcmc.jit.cache import PACKAGE, cache_folder


def test_nothing_is_cached_inside_the_package():
    assert list(cache_folder().glob("*.kernel")) and not list(PACKAGE.rglob("*.kernel"))


def test_a_warm_fit_needs_no_numba_and_a_damaged_kernel_is_compiled_again(tmp_path):
    copy = shutil.copytree(cache_folder(), tmp_path / cache_folder().name)
    program = (
        "import sys, gmjmcmc; gmjmcmc.fit([[0], [1]] * 9, range(18), family='poisson');"
        "print('numba' in sys.modules)"
    )
    environment = os.environ | {"GMJMCMC_CACHE": str(tmp_path)}
    assert run(sys.executable, "-c", program, env=environment).stdout == "False\n"
    (damaged,) = copy.glob("mark_survivors-*")
    damaged.write_bytes(damaged.read_bytes()[:-100])
    assert run(sys.executable, "-c", program, env=environment).stdout == "True\n"


def test_an_unwritable_home_falls_back_to_a_private_temporary_folder(tmp_path):
    (tmp_path / "file").touch()
    places = {
        "GMJMCMC_CACHE": tmp_path / "file/a",
        "XDG_CACHE_HOME": tmp_path / "file/b",
        "TMPDIR": tmp_path,
    }
    program = "from gmjmcmc.jit.cache import cache_folder; print(cache_folder())"
    found = Path(
        run(
            sys.executable, "-c", program, env=os.environ | {k: str(v) for k, v in places.items()}
        ).stdout.strip()
    )
    assert found.parent.parent == tmp_path and found.parent.stat().st_mode & 0o077 == 0


def test_the_key_follows_all_that_changes_the_code(monkeypatch):
    keys = [cache.fingerprint()]
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert cache.fingerprint() == keys[0]
    for name in "NUMBA_OPT", "NUMBA_ENABLE_AVX", "NUMBA_A_FUTURE_SETTING":
        monkeypatch.setenv(name, "0")
        keys.append(cache.fingerprint())
    monkeypatch.setattr(cache, "_numba_version", lambda: "another")
    keys.append(cache.fingerprint())
    monkeypatch.setattr(sys, "version_info", (3, 99, 0))
    assert len({*keys, cache.fingerprint()}) == 6


def test_the_key_follows_a_constant_that_a_kernel_imports_by_way_of_another_module(
    monkeypatch, tmp_path
):
    sources = {
        "kernels.py": "from gmjmcmc.jit.options import kernel\nfrom gmjmcmc.a import (\n    b,\n)",
        "a/b.py": "from gmjmcmc.a.c import LIMIT",
        "a/c.py": "LIMIT = 1",
        "a/unused.py": "LIMIT = 1",
    }
    (tmp_path / "a").mkdir()
    for name, source in sources.items():
        (tmp_path / name).write_text(source)
    monkeypatch.setattr(cache, "PACKAGE", tmp_path)
    key = cache.fingerprint()
    (tmp_path / "a/unused.py").write_text("LIMIT = 2")
    assert cache.fingerprint() == key
    (tmp_path / "a/c.py").write_text("LIMIT = 2")
    assert cache.fingerprint() != key


def test_the_key_covers_the_prior_but_not_the_report():
    names = {path.relative_to(PACKAGE).as_posix() for path in cache.kernel_sources()}
    assert "model/terms/prior.py" in names and "report/page.py" not in names


def test_a_disabled_jit_is_explained(tmp_path):
    words = "fit", ROOT / "docs/example/cross.csv", "--trait=weight", "-o", tmp_path / "a.h5"
    done = run(*PROGRAM, *words, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert done.returncode == 2 and "Unset it" in done.stderr and "Traceback" not in done.stderr
