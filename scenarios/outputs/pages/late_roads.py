"""What a page says beside its map of the roads that lateness comes from."""

import pandas as pd

from scenarios.outputs.pages import phrases

_LEAST_MINUTES = 0.05  # a day, as for the stops that a page lists


def about_late_roads(late: float, driving: float, by_street: pd.Series) -> str | None:
    """From the late minutes a day: all, those from driving, and those from each main street.

    The worst street comes first. None if next to none come from driving.
    """
    if driving < _LEAST_MINUTES:
        return None
    sentence = (
        f"Driving causes {driving / late:.0%} of the lateness, "
        f"or {phrases.counted(driving, 'late minute')} a day"
    )
    if len(by_street) and by_street.iloc[0] >= _LEAST_MINUTES:
        minutes = phrases.counted(by_street.iloc[0], "minute")
        sentence += f", and the worst main street for its length is {by_street.index[0]}, with {minutes}"
    if round(driving / late, 2) == 1:
        return f"{sentence}."
    return (
        f"{sentence}. The rest is not from driving, "
        "but from such things as slow boarding, late pull-outs or a tight schedule."
    )
