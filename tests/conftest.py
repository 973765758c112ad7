import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# Hypothesis mixes in the constants of whatever modules are loaded, which would undo the seed.
providers._get_local_constants = lambda: providers._local_constants

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=20,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("MSYS_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("MSYS_REFERENCE_DATA does not name the folder of third-party data")
    return Path(folder)
