from types import SimpleNamespace

import pytest

from ofdmrelay.support import progress


@pytest.mark.parametrize(
    ("label", "seconds", "shown"),
    [("Solving", 5, "Solving: 25%, about 15 s left\n"), ("Solving", 1, ""), (None, 5, "")],
)
def test_only_long_labelled_work_shows_progress(label, seconds, shown, monkeypatch, capsys):
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=iter([0, seconds]).__next__))
    with progress.progress_line(label, 8) as advance:
        advance(2)
    assert capsys.readouterr() == ("", shown)


def test_a_slow_start_gives_no_estimate(monkeypatch, capsys):
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=iter([0, 20]).__next__))
    with progress.progress_line("Solving", 100) as advance:
        advance(1)
    assert capsys.readouterr().err == "Solving: 1%\n"
