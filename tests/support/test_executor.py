import threading
import time

import pytest

from cpsych.support.executor import Cores, Executor


def test_branches_share_the_cores_and_keep_their_order():
    lock, counts, pair = threading.Lock(), [0], threading.Barrier(2, timeout=30)

    def square(number):
        with lock:
            counts.append(counts[-1] + 1)
        if len(counts) <= 3:
            pair.wait()
        time.sleep(0.01 * (3 - number % 3))
        with lock:
            counts.append(counts[-1] - 1)
        return number**2

    found = Executor(Cores(2)).branch(lambda start, executor: executor.map(square, range(start, start + 3)), [0, 3, 6])
    assert found == [[0, 1, 4], [9, 16, 25], [36, 49, 64]]
    assert max(counts) == 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("jobs", [1, 2])
def test_an_error_stops_the_pieces_that_wait(jobs):
    started = []

    def progress(stage, done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Executor(Cores(jobs), progress).map(lambda number: (started.append(number), time.sleep(0.05)), range(1000), "a")
    assert len(started) < 500
