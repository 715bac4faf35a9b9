from concurrent.futures import ThreadPoolExecutor

import pytest

from pqexact.cli import commands


@pytest.fixture
def scratch_folder_and_one_thread(tmp_path, monkeypatch):
    """A sweep runs in this process unless it names a scheduler, as workers are slow to start."""
    monkeypatch.chdir(tmp_path)
    connect = commands._executor
    monkeypatch.setattr(commands, "_executor", lambda x: connect(x) if x else ThreadPoolExecutor(1))
