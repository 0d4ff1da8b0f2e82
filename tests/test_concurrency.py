import sys
import threading

import pytest

from pipeline.concurrency import lagging, meanwhile, read_ahead, short_turns, side_by_side


def test_lagging_draws_only_so_far_ahead():
    drawn = []
    items = (drawn.append(n) or n for n in range(5))
    assert [(item, len(drawn)) for item in lagging(items, 2)] == [(0, 3), (1, 4), (2, 5), (3, 5), (4, 5)]


def test_a_fault_in_reading_ahead_comes_in_its_turn():
    items = read_ahead(1 / n for n in (2, 1, 0))
    assert [next(items), next(items)] == [0.5, 1]
    with pytest.raises(ZeroDivisionError):
        next(items)


def test_the_head_of_the_longest_chain_goes_first():
    done = []
    side_by_side(done.append, {"a": [], "b": ["z"], "c": ["b"], "z": []}, 1, pytest.fail)
    assert done == ["z", "b", "a", "c"]


def test_a_fault_cuts_the_other_job_short_and_starts_no_more():
    given_up, seen = threading.Event(), []

    def perform(name):
        if name == "a":
            raise OSError("by design")
        seen.append((name, given_up.wait(30)))

    with pytest.raises(OSError, match="by design"):
        side_by_side(perform, {"a": [], "b": [], "c": []}, 2, given_up.set)
    assert seen == [("b", True)]


def test_the_callers_switch_interval_is_put_back():
    before = sys.getswitchinterval()
    with short_turns():
        assert sys.getswitchinterval() < before
    assert sys.getswitchinterval() == before


def test_a_fault_of_the_work_done_meanwhile_comes_before_the_one_that_it_caused():
    with pytest.raises(ZeroDivisionError), meanwhile(lambda: 1 / 0):
        raise OSError("the consequence")
    with pytest.raises(ZeroDivisionError), meanwhile(lambda: 1 / 0):
        pass
    with pytest.raises(OSError, match="its own"), meanwhile(lambda: None):
        raise OSError("its own")
