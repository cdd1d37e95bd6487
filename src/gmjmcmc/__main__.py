"""``python -m gmjmcmc``."""

from gmjmcmc.cli.main import run

run()
