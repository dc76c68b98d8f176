"""Small random networks, and a brute force that shares no formula with the package."""

import itertools

import numpy as np
import pytest

from metrolab.periodic import Activities, Events, Network, one_station


class BruteForce:
    """Every timetable of a network, with its travel time and with overlaps counted tick by tick."""

    def __init__(self, network):
        self.network, period, activities = network, network.period, network.activities
        times = np.zeros((1, 1), np.int16)
        for event in range(1, len(network.events)):
            times = np.column_stack([np.repeat(times, period, axis=0), np.tile(np.arange(period), len(times))])
            for row in np.flatnonzero(np.maximum(activities.tail, activities.head) == event):
                times = times[self._durations(times, row) <= activities.upper[row]]
        self.times = times
        self.travel_time = sum(self._durations(times, row) * count for row, count in enumerate(activities.passengers))

    def _durations(self, times, row):
        activities = self.network.activities
        duration = times[:, activities.head[row]] - times[:, activities.tail[row]] - self.network.period
        while (short := duration < activities.lower[row]).any():
            duration = duration + self.network.period * short
        return duration

    def overlap_on(self, pairs):
        period, phase = self.network.period, self.network.events.phase
        total = np.zeros(len(self.times), int)
        for departure, arrival in pairs:
            accelerating = set(range(phase[departure]))
            table = [len(accelerating & {(x - 1 - k) % period for k in range(phase[arrival])}) for x in range(period)]
            total += np.array(table)[(self.times[:, arrival] - self.times[:, departure]) % period]
        return total

    def overlap(self):
        events, total = self.network.events, np.zeros(len(self.times), int)
        for stop in set(events.stop):
            leaving, coming = (np.flatnonzero((events.stop == stop) & (events.departs == side)) for side in (1, 0))
            size = min(len(leaving), len(coming))
            matchings = itertools.product(itertools.combinations(leaving, size), itertools.permutations(coming, size))
            total += np.max([self.overlap_on(zip(*matching, strict=True)) for matching in matchings], axis=0)
        return total

    def front(self):
        overlap = self.overlap()
        best = [(level, self.travel_time[overlap == level].min()) for level in np.unique(overlap)]
        return [(level, time) for level, time in best if not any(o > level and t <= time for o, t in best)]


@pytest.fixture
def brute_force():
    return BruteForce


@pytest.fixture
def random_station():
    def build(seed, lines=3, period=None, longest=4, equal=False):
        rng = np.random.default_rng(seed)
        phases = np.broadcast_to(rng.integers(1, longest + 1, (2, 1 if equal else lines)), (2, lines))
        min_wait = rng.integers(0, 4, lines)
        return one_station(
            period or rng.integers(2 * longest, 2 * longest + 6),
            *phases,
            min_wait=min_wait,
            max_wait=min_wait + rng.integers(0, 3, lines),
            staying=rng.integers(0, 9, lines),
            transfers={pair: rng.integers(0, 9) for pair in itertools.permutations(range(lines), 2)},
            min_transfer=rng.integers(0, 4),
        )

    return build


@pytest.fixture
def random_network():
    """Two trains that cross between three stops, with a headway, a turnaround, and runs longer than the period."""

    def build(seed):
        rng = np.random.default_rng(seed)
        events = Events([True, False] * 4, [1, 2, 2, 3, 3, 2, 2, 1], [1] * 4 + [2] * 4, rng.integers(1, 4, 8))
        lower = np.r_[rng.integers(1, 12, 6), 2, 2, 1, 1]
        activities = Activities(
            kind=["drive", "wait", "drive"] * 2 + ["transfer", "transfer", "headway", "turnaround"],
            tail=[0, 1, 2, 4, 5, 6, 1, 5, 2, 3],
            head=[1, 2, 3, 5, 6, 7, 6, 2, 6, 4],
            lower=lower,
            upper=lower + np.r_[rng.integers(0, 3, 6), 7, 20, 5, 4],
            passengers=np.r_[rng.integers(1, 20, 8) / 4, 0, 0],
        )
        return Network(8, events, activities)

    return build
