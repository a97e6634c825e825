"""SIGTERM as an interrupt, in this process."""

import signal
import sys

import pytest

from raystudy.signals import deferred_interrupts, sigterm_handler_kept, sigterm_interrupts


@pytest.fixture(autouse=True)
def default_handler():
    earlier = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    yield
    signal.signal(signal.SIGTERM, earlier)


def test_it_interrupts_once_and_its_echo_leaves_the_cleaning_up_alone():
    with sigterm_interrupts() as termination:
        assert not termination.received
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGTERM)
        termination()
    assert (termination.received, signal.getsignal(signal.SIGTERM)) == (True, signal.SIG_DFL)


def test_a_programs_own_handler_stays():
    heard = []
    signal.signal(signal.SIGTERM, lambda *_: heard.append(True))
    with sigterm_interrupts() as termination, deferred_interrupts():
        signal.raise_signal(signal.SIGTERM)
        assert (heard, termination.received) == ([True], False)


def test_it_waits_while_interrupts_are_deferred():
    with sigterm_interrupts() as termination, deferred_interrupts() as deliver:
        signal.raise_signal(signal.SIGTERM)
        assert not termination.received
        with pytest.raises(KeyboardInterrupt):
            deliver()


def test_it_interrupts_also_while_ray_starts():
    with sigterm_interrupts() as termination:
        with pytest.raises(KeyboardInterrupt), sigterm_handler_kept():
            signal.signal(signal.SIGTERM, lambda number, _: sys.exit(number))
            signal.raise_signal(signal.SIGTERM)
        assert (termination.received, signal.getsignal(signal.SIGTERM)) == (True, termination)
