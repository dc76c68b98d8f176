"""The saving that is left when trains run a few seconds late."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from metrolab.model.arrays import Floats, Ints
from metrolab.model.config import Delays
from metrolab.model.timetable import Timetable
from metrolab.physics.referee import Referee

_MOST_TRAIN_SECONDS = 3_000_000  # on a larger network each draw solves an evenly spaced sample of the seconds


@dataclass(frozen=True, eq=False)
class DelayedSaving:
    """The energy of both timetables under each draw of lateness."""

    mean_delay_s: float
    before_kwh: Floats
    after_kwh: Floats

    @property
    def percent(self) -> float:
        return float(self._savings.mean())

    @property
    def interval_percent(self) -> tuple[float, float] | None:
        """The 95% confidence interval of the mean saving; None after a single draw."""
        if len(self._savings) < 2:
            return None
        half = float(stats.t.ppf(0.975, len(self._savings) - 1) * stats.sem(self._savings))
        return self.percent - half, self.percent + half

    @property
    def _savings(self) -> Floats:
        return 100 * (self.before_kwh - self.after_kwh) / np.maximum(self.before_kwh, 1e-9)


def delayed(timetable: Timetable, lateness_s: Ints) -> Timetable:
    """Each departure late by its own amount, and never before the train has arrived."""
    stood_s = pd.Series(timetable.dwell_s).groupby(timetable.trip).cumsum().to_numpy() - timetable.dwell_s
    late_s = pd.Series(lateness_s + stood_s).groupby(timetable.trip).cummax().to_numpy() - stood_s
    return timetable.with_departures(timetable.departure_s + late_s)


def saving_under_delays(referee: Referee, before: Timetable, after: Timetable, delays: Delays) -> DelayedSaving:
    """Apply the same exponentially distributed lateness to both timetables, again and again."""
    random = np.random.default_rng(delays.seed)
    stride = int((before.run_s + before.dwell_s).sum()) // _MOST_TRAIN_SECONDS + 1
    energies = np.empty((2, delays.draws))
    for draw in range(delays.draws):
        lateness_s = np.rint(random.exponential(delays.mean_s, before.legs)).astype(np.int64)
        pair = delayed(before, lateness_s), delayed(after, lateness_s)
        start_s = min(late.departure_s.min() for late in pair) + random.integers(stride)
        seconds = np.arange(start_s, max(late.arrival_s.max() for late in pair) + 1, stride)
        energies[:, draw] = [referee.supply.sample_kw(late, seconds).sum() * stride / 3600 for late in pair]
    return DelayedSaving(delays.mean_s, *energies)
