"""Run a command in the project's own environment, .venv, which is set up first if need be.

Usage: python3 envs/run.py COMMAND [ARGUMENT...]
Set GMJMCMC_SITE_MPI=1 to use your site's MPI library and leave out the mpich wheel.
"""

import compileall
import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PINS = ROOT / "envs" / "requirements.txt"


def set_up() -> None:
    extras = "test,lint" if os.environ.get("GMJMCMC_SITE_MPI") else "test,lint,mpich"
    recipe = f"{ROOT} {extras} {PINS.read_text()} {(ROOT / 'pyproject.toml').read_text()}"
    stamp, wanted = ENVIRONMENT / "recipe.sha256", hashlib.sha256(recipe.encode()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Setting up {ENVIRONMENT}, which takes a minute or two...", file=sys.stderr, flush=True)
    if ENVIRONMENT.exists() and not stamp.exists():
        sys.exit(f"{ENVIRONMENT} was not made by this script. Move it away, or use it yourself.")
    shutil.rmtree(ENVIRONMENT, ignore_errors=True)
    ENVIRONMENT.mkdir()
    stamp.touch()
    venv.create(ENVIRONMENT, symlinks=True, with_pip=True)
    pip = [str(ENVIRONMENT / "bin" / "python"), "-m", "pip", "--disable-pip-version-check"]
    install = ["install", "--quiet", "--constraint", str(PINS), "--editable", f".[{extras}]"]
    if subprocess.run(pip + install, cwd=ROOT).returncode:
        sys.exit("The set-up failed. Run the command again when the cause above is mended.")
    compileall.compile_dir(ROOT / "src", quiet=1)  # pip leaves out an editable package
    stamp.write_text(wanted)


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("gmjmcmc needs Python 3.11 or later.")
    set_up()
    os.environ["VIRTUAL_ENV"] = str(ENVIRONMENT)
    os.environ["PATH"] = os.pathsep.join([str(ENVIRONMENT / "bin"), os.environ["PATH"]])
    try:
        os.execvp(sys.argv[1], sys.argv[1:])
    except FileNotFoundError:
        sys.exit(f"There is no command {sys.argv[1]!r}.")


if __name__ == "__main__":
    main()
