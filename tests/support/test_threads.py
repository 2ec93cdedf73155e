import threading

import pytest

from ofdmrelay.support.threads import map_chunks


@pytest.mark.parametrize("workers", [1, 2, None])
def test_chunks_come_back_in_order(workers):
    spans = map_chunks(lambda *span: span, 301, 3, workers)
    assert spans == [(start, start + 3) for start in range(0, 300, 3)] + [(300, 301)]


def test_two_workers_run_at_once():
    meeting = threading.Barrier(2, timeout=30)
    assert sorted(map_chunks(lambda *_: meeting.wait(), 2, 1, workers=2)) == [0, 1]


def test_an_interrupt_cancels_running_chunks_and_drops_the_rest():
    cancelled, waits = threading.Event(), []

    def work(start, stop):
        if start == 0:
            raise KeyboardInterrupt
        waits.append(cancelled.wait(30))

    with pytest.raises(KeyboardInterrupt):
        map_chunks(work, 1000, 1, workers=2, cancel=cancelled.set)
    assert all(waits)
    assert len(waits) < 100
