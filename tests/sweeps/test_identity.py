"""An edited task is refused, and an unchanged one resumes."""

import json
import re
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import task_forms
from support import run_python
from task_forms import ENVIRONMENT, FORMS, Inline, script

import pqexact as pq


def sweep(task, store, **options):
    """By the hash alone."""
    return pq.sweep(task, {"x": [1]}, Inline(), store, confirm=False, **options)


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


def test_what_cannot_be_pickled_counts_by_its_type(tmp_path):
    for _ in range(2):
        held = [threading.Lock(), (n for n in range(3))]
        assert sweep(lambda x, held=held: held and x, tmp_path / "s") == [1]


def test_a_task_that_changes_its_own_variable_is_told_which(tmp_path):
    calls = []

    def task(x):
        return calls.append(x) or x

    sweep(task, tmp_path / "s")
    with pytest.raises(pq.InputError, match=r"calls has changed.*task_id="):
        sweep(task, tmp_path / "s")


def test_a_renaming_inside_pqexact_is_no_edit_and_hides_none(tmp_path):
    code = (
        "import os, pqexact as pq\n"
        "from concurrent.futures import ThreadPoolExecutor\n"
        "walk = pq.Chain(2, 0, lambda T, x: {x + 1: 1})\n"
        "task = lambda n: n and model.mean_spin(n, n) + walk.law().mean()\n"
        "for q in (3, 2) if os.path.exists('s') else (2, 3):\n"
        " model = pq.CurieWeiss(2, q=q)\n"
        " try: print(q, pq.sweep(task, {'n': [0]}, ThreadPoolExecutor(), 's', confirm=False))\n"
        " except pq.InputError as error: print(error)"
    )
    shutil.copytree(Path(pq.__file__).parent, tmp_path / "new" / "pqexact")
    for file in (tmp_path / "new").rglob("*.py"):
        text = re.sub(
            r"\b(CurieWeissWeights|StepRule|_system)\b", r"\1_2", old := file.read_text("utf-8")
        )
        text = text.replace("return NumberSystem, (", "return NumberSystem_2, (")
        if "\nclass NumberSystem" in text:
            text += "\ndef NumberSystem_2(*given): return NumberSystem(*given)\n"
        if text != old:
            file.write_text(text, "utf-8")
    for home in (ENVIRONMENT["PYTHONPATH"], tmp_path / "new"):
        done = run_python(code, cwd=tmp_path, env=ENVIRONMENT | {"PYTHONPATH": str(home)})
        assert "2 [0]\n" in done.stdout and "3 [0]" not in done.stdout, done.stderr
        assert re.search("another task.* has changed", done.stdout)


def test_a_store_with_no_result_goes_to_the_mended_task(tmp_path):
    with pytest.raises(pq.SweepError):
        sweep(lambda x: x / 0, tmp_path / "s")
    assert sweep(lambda x: x / 2, tmp_path / "s") == [0.5]


def test_a_class_in_the_grid_counts_with_its_code(tmp_path):
    def sweep_over(q):
        source = f"class P(NamedTuple):\n n: int\n def f(self): return {q} * self.n"
        exec(f"from typing import NamedTuple\n{source}", space := {"__name__": "typed"})
        grid = {"p": [[space["P"](1)]]}
        return pq.sweep(lambda p: p[0].f(), grid, Inline(), tmp_path / "s", confirm=False)

    assert sweep_over(2) == sweep_over(2) == [2]
    with pytest.raises(pq.InputError, match=r"P\.f has changed|P has changed"):
        sweep_over(3)
