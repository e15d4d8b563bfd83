"""Being stopped: by Ctrl-C, or by the interpreter's exit."""

import os

import pytest

from support.making import python

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@pytest.mark.parametrize("threads", ["1", "2"])
def test_ctrl_c_is_answered_within_a_second(threads):
    """Each call would run for long. Load cannot stretch a delay in processor time."""
    code = """
import os, signal, threading, time, numpy as np, priorci, scipy.optimize
from support.making import some_rule
signal.signal(signal.SIGINT, signal.default_int_handler)
hard = priorci.Problem.cell_means([1, 1000, 1000, 1000], df=1, confidence=0.5)
rule, gamma = some_rule(priorci.Problem.cell_means(2)), np.ones(10**7)
contrast = some_rule(priorci.Problem.contrast(0.999, df=1))
def interrupt():
    global sent
    sent = time.process_time()
    os.kill(os.getpid(), signal.SIGINT)
for call in [
    lambda: rule.coverage(gamma, tol=1e-12),
    lambda: contrast.power(np.linspace(0, 9, 10**6), 1),
    lambda: rule.simulate(0, size=10**9),
    lambda: some_rule(hard, r=100).coverage(np.arange(60), tol=1e-12),
    lambda: priorci.optimize(hard, r=50),
]:
    threading.Timer(0.3, interrupt).start()
    try:
        call()
    except KeyboardInterrupt:
        print(time.process_time() - sent)
print(rule.coverage(1e9))
"""
    *delays, afterwards = map(float, python(code, OMP_NUM_THREADS=threads).split())
    assert len(delays) == 5
    assert max(delays) < 1
    assert afterwards == 0.95


def test_ctrl_c_is_answered_during_a_long_least_squares_fit():
    code = """
import os, signal, threading, time, numpy as np, priorci
signal.signal(signal.SIGINT, signal.default_int_handler)
svd, started = np.linalg.svd, []
def long_svd(*arguments, **options):
    threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
    started.append(time.process_time())
    return svd(np.random.default_rng(0).random((4000, 4000)))
np.linalg.svd = long_svd
try:
    priorci.regression((np.eye(400), np.ones(400)), target=np.ones(400), prior=np.arange(400))
except KeyboardInterrupt:
    print(time.process_time() - started[0], flush=True)
os._exit(0)
"""
    assert float(python(code)) < 1


@pytest.mark.parametrize("points", [10, 1_000_000])
def test_the_interpreter_can_exit_while_a_daemon_thread_computes(points):
    """The thread asks for the GIL at the end of a short call, and to poll during a long one."""
    code = f"""
import sys, threading, time, numpy as np, priorci
from support.making import some_rule
rule = some_rule(priorci.Problem.cell_means(2))
def work():
    while True:
        rule.coverage(np.ones({points}), tol=1e-12)
class SlowExit:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)
sys.modules["slow_exit"] = SlowExit()
threading.Thread(target=work, daemon=True).start()
time.sleep(0.2)
print("done")
"""
    assert python(code) == "done\n"
