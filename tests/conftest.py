import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")


def pytest_configure(config):
    os.environ["OPENBLAS_NUM_THREADS"] = "1"


@pytest.fixture(scope="session", autouse=True)
def _compiled_once():
    """Under the lock, so that parallel workers do not all compile."""
    from gmjmcmc.search.warm_up import compile_kernels

    compile_kernels(announce=False)


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("GMJMCMC_DATA")
    if not folder or not Path(folder, "arabidopsis").is_dir():
        pytest.skip("GMJMCMC_DATA does not name a folder with the public data sets")
    return Path(folder).resolve()
