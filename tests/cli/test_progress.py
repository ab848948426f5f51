"""The progress bar, on a clock of our own."""

import logging
import sys
from types import SimpleNamespace

import pytest

from windfarm_cfd import progress
from windfarm_cfd.cli.console import showing_progress


@pytest.fixture
def show(monkeypatch, capsys, caplog):
    """Plays updates (seconds, done, keep), and gives what was printed."""
    clock = SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr(progress, "time", clock)
    monkeypatch.setenv("COLUMNS", "80")
    caplog.set_level(logging.INFO, "windfarm_cfd")

    def show(updates, *, is_terminal):
        monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
        with showing_progress():
            bar = progress.ProgressBar(logging.getLogger("windfarm_cfd.task"))
            for seconds, done, keep in updates:
                clock.monotonic = lambda seconds=seconds: seconds
                bar.update(done, f"at {seconds}", keep=keep)
        return capsys.readouterr().out

    return show


UPDATES = [(5, 0.5, False), (5.01, 0.5, False), (10, 0.6, True), (15, 0.75, False)]


def test_a_terminal_redraws_one_line(show):
    assert show(UPDATES, is_terminal=True).split("\r\x1b[K") == [
        "  [##########..........]  50%  at 5",
        (
            "  [############........]  60%  at 10, 0:00:20 left\n"
            "  [###############.....]  75%  at 15, 0:00:10 left"
        ),
        "",
    ]


def test_a_file_gets_saves_and_a_line_now_and_then(show):
    lines = show([*UPDATES, (45, 0.9, False)], is_terminal=False).splitlines()
    assert [line.split()[1] for line in lines] == ["60%", "90%"]


def test_no_time_is_promised_when_the_end_is_unknown(show):
    assert show([(1, None, True), (2, None, True)], is_terminal=False) == "  at 1\n  at 2\n"
