"""Hypothesis is seeded and quick by default. `--hypothesis-profile=deep` searches long."""

import gc
import os

import pytest
from hypothesis import HealthCheck, Phase, settings

os.environ.setdefault("MPLBACKEND", "Agg")
gc.set_threshold(50_000)  # with sympy and matplotlib loaded, the default costs a sixth of the time

_patient = {"deadline": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=40, derandomize=True, database=None, **_patient)
settings.register_profile("deep", max_examples=1500, derandomize=False, **_patient)
# For planted faults, where a failure need not be shrunk.
settings.register_profile(
    "blunt", settings.get_profile("quick"), phases=[Phase.explicit, Phase.generate]
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _examples_write_to_a_scratch_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
