"""An edited task is refused, and an unchanged one resumes."""

import json
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import task_forms
from task_forms import ENVIRONMENT, FORMS, Inline, script

import pqexact as pq


def sweep(task, store, **options):
    return pq.sweep(task, {"x": [1]}, Inline(), store, **options)


@pytest.mark.parametrize("name", FORMS)
def test_an_edited_task_is_refused(tmp_path, name):
    store = tmp_path / "s.jsonl"
    with script(name, 2, tmp_path / "a") as task:
        result = sweep(task, store)
        task(1)  # fills any cache
        assert sweep(task, store) == result
    before = store.read_bytes()
    with script(name, 3, tmp_path / "b") as task:
        with pytest.raises(pq.InputError, match=r"another task.*task_id="):
            sweep(task, store)
        assert [task(1)] != result and store.read_bytes() == before


def test_every_form_resumes_in_a_new_process_in_another_folder(tmp_path):
    def run(folder, seed):
        command = [sys.executable, task_forms.__file__, str(tmp_path / folder)]
        env = ENVIRONMENT | {"PYTHONHASHSEED": seed}
        done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    assert run("here", "1") == list(FORMS)
    shutil.move(tmp_path / "here", tmp_path / "there")
    assert run("there", "2") == []


def scaled(q):
    return lambda x: q * x


def test_the_refusal_names_what_changed_and_its_remedy_works(tmp_path):
    sweep(scaled(2), tmp_path / "s")
    with pytest.raises(pq.InputError, match="q has changed") as refusal:
        sweep(scaled(3), tmp_path / "s")
    assert sweep(scaled(3), tmp_path / "s", task_id=str(refusal.value).split("'")[-2]) == [2]


def test_comments_lines_and_docstrings_are_no_edit(tmp_path):
    for text in ("def f(x):\n 'One.'\n return x", "\n\ndef f(x):\n 'Two.'\n # so\n\n return (x)"):
        exec(text, space := {})
        assert sweep(space["f"], tmp_path / "s") == [1]


def holding(value):
    return lambda x: value and x


@pytest.mark.parametrize(
    ("task", "cause"),
    [
        (holding(n for n in range(3)), "value holds an object of type generator"),
        (holding([threading.local()]), "value holds an object of type _local"),
        (lambda x: eval("x"), "calls eval"),
        (lambda x: globals() and x, "calls globals"),
        (lambda x: sys.modules and x, "modules by name"),
    ],
)
def test_what_cannot_be_identified_needs_a_task_id(tmp_path, task, cause):
    with pytest.raises(pq.InputError, match=f"{cause}.*task_id="):
        sweep(task, tmp_path / "s")
    assert not (tmp_path / "s").exists()
    assert sweep(task, None) == sweep(task, tmp_path / "s", task_id="mine") == [1]


def test_what_a_task_does_to_its_own_variables_on_threads_is_no_edit(tmp_path):
    memo, calls, lock = {0: 1}, [0], threading.Lock()

    def task(x):
        with lock:
            calls[0] += 1
        return memo.setdefault(x, memo[0] * x)

    with ThreadPoolExecutor(2) as executor:
        for count in (2, 3, 3):
            assert pq.sweep(task, {"x": range(1, count)}, executor, tmp_path / "s")[0] == 1
        assert calls == [2]
        memo[0] = 5
        with pytest.raises(pq.InputError, match="another task"):
            pq.sweep(task, {"x": [1]}, executor, tmp_path / "s")


def test_a_store_with_no_result_goes_to_the_mended_task(tmp_path):
    with pytest.raises(pq.SweepError):
        sweep(lambda x: x / 0, tmp_path / "s")
    assert sweep(lambda x: x / 2, tmp_path / "s") == [0.5]


def test_a_class_in_the_grid_counts_with_its_code(tmp_path):
    for q in (2, 3):
        source = f"class P(NamedTuple):\n n: int\n def f(self): return {q} * self.n"
        exec(f"from typing import NamedTuple\n{source}", space := {"__name__": "typed"})
        assert pq.sweep(lambda p: p.f(), {"p": [space["P"](1)]}, Inline(), tmp_path / "s") == [q]


def test_a_package_installed_from_the_users_folder_counts_by_its_hashes(tmp_path, monkeypatch):
    for q in (2, 3):
        site = Path(tmp_path, str(q), "site-packages")
        (site / "ours-1.dist-info").mkdir(parents=True)
        (site / "ours-1.dist-info" / "direct_url.json").write_text('{"dir_info": {}}')
        (site / "ours-1.dist-info" / "RECORD").write_text(f"ours.py,sha256={q},20")
        (site / "ours.py").write_text(f"def f(x): return {q}")
        monkeypatch.syspath_prepend(site)
        task = __import__("ours").f
        try:
            if q == 2:
                assert sweep(task, tmp_path / "s") == [2]
            else:
                with pytest.raises(pq.InputError, match="another task"):
                    sweep(task, tmp_path / "s")
        finally:
            del sys.modules["ours"]
