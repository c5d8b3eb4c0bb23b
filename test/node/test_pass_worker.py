import threading
from typing import NamedTuple

from phdpmb_ros.node.worker import PassWorker


class Due(NamedTuple):
    number: int
    closing: bool = False


def run_behind_a_slow_pass(passes):
    started, release, ran = threading.Event(), threading.Event(), []

    def run(due):
        started.set()
        release.wait()
        ran.append(due.number)

    worker = PassWorker(run)
    worker.submit([Due(0)])
    started.wait()
    worker.submit(passes)
    release.set()
    worker.stop()
    return ran, worker.skipped


def test_a_short_delay_skips_nothing():
    assert run_behind_a_slow_pass([Due(1), Due(2)]) == ([0, 1, 2], 0)


def test_a_long_delay_skips_to_the_newest_but_never_a_closing_pass():
    assert run_behind_a_slow_pass([Due(1), Due(2, closing=True), Due(3), Due(4)]) == ([0, 2, 4], 2)
