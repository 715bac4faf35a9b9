"""Hypothesis is seeded and quick by default. `--hypothesis-profile=deep` searches long."""

import os

from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

_patient = {"deadline": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=40, derandomize=True, database=None, **_patient)
settings.register_profile("deep", max_examples=1500, derandomize=False, **_patient)
settings.load_profile("quick")
