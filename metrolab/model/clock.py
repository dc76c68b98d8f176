"""Clock times, as whole seconds since the midnight that starts the service day."""

import re

DAY_S = 86_400


def clock(seconds: float) -> str:
    """HH:MM:SS, with hours past 24 after midnight."""
    minutes, rest = divmod(abs(round(seconds)), 60)
    return f"{'-' if seconds < 0 else ''}{minutes // 60:02}:{minutes % 60:02}:{rest:02}"


def window_seconds(text: str) -> tuple[int, int]:
    """The start and end of HH:MM-HH:MM. An end before the start lies after midnight."""
    time = r"\s*(\d{1,3}):([0-5]\d)(?::([0-5]\d))?\s*"
    if not (match := re.fullmatch(f"{time}[-–]{time}", text)):
        raise ValueError("write a window as HH:MM-HH:MM, such as 07:00-09:30")
    numbers = [int(part or 0) for part in match.groups()]
    start, end = (3600 * numbers[at] + 60 * numbers[at + 1] + numbers[at + 2] for at in (0, 3))
    if start == end:
        raise ValueError("the window is empty: make it end after it starts")
    return start, end if end > start else end + DAY_S
