import gc
import sys
import weakref

from supervisor.edge.process import Sweeper, tuned


class Knot:
    def __init__(self):
        self.itself = self


def test_old_garbage_is_collected_once_memory_has_grown_and_not_before():
    with tuned():
        try:
            sweeper, knot = Sweeper(0.0), Knot()
            gc.collect(1)  # it is old now
            alive = weakref.ref(knot)
            del knot
            sweeper.tend(100.0)
            assert alive()
            ballast = [float(n) for n in range(sys.getallocatedblocks() // 2)]
            sweeper.tend(200.0)
            assert ballast and not alive()
        finally:
            gc.unfreeze()
