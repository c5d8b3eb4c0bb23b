import threading
from typing import NamedTuple

from phdpmb_ros.node.worker import PassWorker


class Due(NamedTuple):
    number: int
    closing: bool = False
    posteriors: range = range(20)


def run_behind_a_slow_pass(passes):
    """Each of the passes brings two new scans."""
    started, release, ran = threading.Event(), threading.Event(), []

    def run(due):
        started.set()
        release.wait()
        ran.append(due.number)

    worker = PassWorker(run)
    worker.submit([Due(0)])
    started.wait()
    for due in passes:
        worker.admit_scan()
        worker.admit_scan()
        worker.submit([due])
    release.set()
    worker.stop()
    assert worker.overdue >= bool(worker.skipped)
    return ran, worker.skipped


def test_a_short_delay_skips_nothing():
    assert run_behind_a_slow_pass([Due(1), Due(2)]) == ([0, 1, 2], 0)


def test_a_long_delay_skips_passes_but_leaves_none_too_many_new_scans():
    assert run_behind_a_slow_pass(map(Due, range(1, 14))) == ([0, 10, 13], 11)
    assert run_behind_a_slow_pass(Due(number, posteriors=range(800)) for number in range(1, 14)) == ([0, 13], 12)


def test_a_closing_pass_is_never_skipped():
    assert run_behind_a_slow_pass([Due(1), Due(2, closing=True), Due(3), Due(4), Due(5)]) == ([0, 2, 5], 3)
