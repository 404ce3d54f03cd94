"""The threads before and after the mapping."""

import itertools
import time
from contextlib import closing

import pytest

from gamutcli.media.overlap import DEPTH, Ahead, Behind


def test_decoding_runs_only_a_little_ahead_and_stops_when_closed():
    counter = itertools.count()
    with closing(Ahead(counter)) as ahead:
        assert next(iter(ahead)) == 0
        time.sleep(0.1)
    assert next(counter) <= DEPTH + 2


def test_an_error_ahead_comes_after_the_items_before_it():
    taken = []
    with closing(Ahead(1 / n for n in (2, 1, 0))) as ahead, pytest.raises(ZeroDivisionError):
        taken.extend(ahead)
    assert taken == [0.5, 1]


def test_an_error_behind_stops_the_mapping_and_nothing_is_finished():
    finished, given = [], itertools.count()
    behind = Behind(lambda n: 1 / n, lambda: iter([finished.append(True)]), on_pipe=False)
    with closing(behind), pytest.raises(ZeroDivisionError):
        for number in given:
            behind.put(number)
    assert number <= DEPTH + 2
    assert finished == []
