"""The first part of a budget."""

from metrolab.methods._search import Budget


class Until(Budget):
    """It keeps the whole budget's clock and progress bar, and is spent once `share` of the time now left has gone."""

    def __init__(self, whole: Budget, share: float) -> None:
        self._whole, self.time_limit_s = whole, whole.time_limit_s
        self._spare_s = 0.0 if whole.time_limit_s is None else (1 - share) * whole.remaining_s

    @property
    def interrupted(self) -> bool:  # type: ignore[override]
        return self._whole.interrupted

    @property
    def elapsed_s(self) -> float:
        return self._whole.elapsed_s

    @property
    def remaining_s(self) -> float:
        return max(self._whole.remaining_s - self._spare_s, 0.0)

    def interrupt(self) -> None:
        self._whole.interrupt()

    def report(self, share_done: float, note: str = "") -> None:
        self._whole.report(self.elapsed_s / self.time_limit_s if self.time_limit_s else share_done, note)
