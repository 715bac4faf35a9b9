"""The command, the terminal and Jupyter."""

import os
import shlex
import signal
import subprocess
import sys

import pytest
from gmpy2 import mpq

import pqexact as pq
from pqexact.cli import main


def test_a_law_says_its_arithmetic_and_digits(capsys, tmp_path):
    assert main(shlex.split("law --n0 2 --q 2 --kick 1:r=2")) == 0
    assert capsys.readouterr().out.split()[-10:] == (
        "(exact rationals) M probability -2 8/95 0 1/5 2 68/95".split()  # noqa: SIM905
    )
    assert main(shlex.split("law --n0 1 --j0 -1/2 --h -1e-1 --digits 6")) == 0
    output = capsys.readouterr().out
    assert "certified balls, 6 digits" in output and output.endswith(" 1  0.450166\n")
    assert (
        main([*shlex.split("law --n0 2 --q 2 --kick 1:-inf --output"), f"{tmp_path}/a.json"]) == 0
    )
    assert pq.load(tmp_path / "a.json") == {-2: mpq(4, 5), 0: mpq(1, 5), 2: 0}


@pytest.mark.parametrize(
    "line",
    [
        "",
        "law --bogus",
        "law --n0 4 --j0 1 --q 2",
        "law --n0 4 --q 0",
        "law --n0 4 --j0 nan",
        "law --n0 4 --j0 1,03",
        "law --n0 4 --j0 1 --kick 5",
        "law --n0 4 --j0 1 --kick 2:x=1",
        "law --n0 4 --j0 1 --kick 2:",
        "law --n0 4 --j0 1 --kick 2 --kick 2:1",
        "law --n0 1e12 --j0 1",
        "law --n0 4 --j0 1 --output no/such/folder.csv",
        "verify --n0 2",
        "verify --n0 8 --j0 1 --kick 9",
        "verify no-such-finding",
        "figures 9",
        "sweep --n0 4 x --j0 1",
        "sweep --n0 4 --j0 1 --store same --output same",
    ],
)
def test_bad_input_is_one_line_and_status_2(line, capsys):
    assert main(shlex.split(line)) == 2
    output, errors = capsys.readouterr()
    assert not output and errors.startswith("pqexact: ") and errors.count("\n") == 1


def test_a_sweep_prints_the_good_points_and_names_the_bad(capsys):
    line = "sweep --quantity mean-spin --n0 1 2 --q 2 --stage 1 --format csv --workers 1"
    assert main(shlex.split(line)) == 1
    output, errors = capsys.readouterr()
    assert output.splitlines()[1:] == ["2,2,1,3/5,rational,exact"] and "n0='1'" in errors


def test_a_missing_extra_names_its_command(monkeypatch, capsys, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["figures", "--output", str(tmp_path)]) == 2
    assert 'pip install "pqexact[plot]"' in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_long_work_shows_a_bar_on_a_terminal_and_answers_ctrl_c():
    import fcntl
    import pty
    import struct
    import termios

    reader, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    line = [sys.executable, "-m", "pqexact", *shlex.split("law --n0 2e5 --j0 1 --kick 1e5")]
    heed = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(line, stderr=terminal, stdout=subprocess.DEVNULL, preexec_fn=heed) as run:
        os.close(terminal)
        try:
            shown = b""
            while b"%|" not in shown:
                shown += os.read(reader, 1000)
            run.send_signal(signal.SIGINT)
            assert run.wait(30) == 130
        finally:
            run.kill()
            os.close(reader)


def test_results_show_in_a_real_ipython_kernel(tmp_path):
    from jupyter_client import KernelManager

    cells = {
        "model": "text/html",
        "model.quench(pq.Kick(2))": "text/html",
        "model.quench().law()": "text/html",
        "pq.CurieWeiss(3, q=sympy.Symbol('q')).quench().law()": "text/html",
        "model.quench().transfer_matrix(100)": "text/html",
        "pq.check_martingale(model.quench(), lambda T, M: M)": "text/html",
        "pq.symbolic.prove_martingale().steps": "text/latex",
    }
    manager = KernelManager(ip="127.0.0.1", connection_file=str(tmp_path / "kernel.json"))
    manager.start_kernel()
    client = manager.blocking_client()
    try:
        client.start_channels()
        client.wait_for_ready(60)
        setup = "import sympy, pqexact as pq; model = pq.CurieWeiss(256, j0='critical')"
        client.execute_interactive(setup, timeout=60)
        for cell, kind in cells.items():
            messages = []
            client.execute_interactive(cell, output_hook=messages.append, timeout=60)
            (data,) = (m["content"]["data"] for m in messages if m["msg_type"] == "execute_result")
            assert data[kind].startswith(("<table>", "<b>", "$$"))
            assert (
                len(data["text/plain"].splitlines()) <= 25 and "object at" not in data["text/plain"]
            )
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
