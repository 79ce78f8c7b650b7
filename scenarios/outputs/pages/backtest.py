"""What a back-test shows, in words."""

from collections.abc import Iterator

from scenarios.outputs.pages.opening import Tile
from scenarios.outputs.pages.phrases import count, listed, value
from scenarios.questions.backtest.result import (
    FEWEST_DAYS,
    RIDE_TOLERANCE,
    SHARE_TOLERANCE,
    Backtest,
)
from sim.results.measures import MEASURES

_NAMES = {
    "on_time_share": "rides on time",
    "pickup_on_time_share": "pickups on time",
    "appointment_on_time_share": "appointments met",
    "ride_mean": "the mean ride",
}
_IN_TILES = (
    "on_time_share",
    "pickup_on_time_share",
    "appointment_on_time_share",
    "wait_mean",
    "ride_mean",
)
_NOTICED_SHARE = 0.05  # of rides, in an hour or with a habit
_NOTICED_AS_SCHEDULED = 0.2  # of rides
_NOTICED_WAIT = 2.0  # minutes
_RIDES_FOR_AN_HOUR = 30
_CLEAR = 3.0  # standard errors, since many hours are looked at
_ROUGH = 0.25  # the standard error of a time at the door, as a share of it


def everything(found: Backtest) -> Iterator[str]:
    if found.copied:
        yield from verdict(found)
        return
    for sentences in (verdict, where_it_is_off, about_records, about_the_fit):
        yield from sentences(found)


def _figure(found: Backtest, metric: str, version: str) -> str:
    shown = value(found.table[version][metric], metric)
    return f"{shown} min" if metric == "ride_mean" else shown


def _headline(found: Backtest, version: str) -> str:
    on_time = _figure(found, "on_time_share", version)
    return f"{on_time} of rides are on time, and the mean ride takes {_figure(found, 'ride_mean', version)}"


def tiles(found: Backtest) -> list[Tile]:
    """What happened, with the prediction below it."""
    observed = found.table["observed"].dropna()
    shown = [metric for metric in _IN_TILES if metric in observed]
    return [
        Tile(
            MEASURES[metric].label,
            value(observed[metric], metric),
            f"predicted {value(found.table['simulated'][metric], metric)}",
        )
        for metric in shown
    ]


def verdict(found: Backtest) -> Iterator[str]:
    if found.copied:
        yield "Nothing can be tested: the actual times are copies of the schedule."
        yield found.copied
        yield (
            "No calibration was made. Export the times that the drivers or their tablets recorded, "
            "and name those columns in schedule.columns."
        )
        return
    days = count(len(found.results), "day")
    if found.passed:
        yield (
            "The simulator passes: once it is fitted, it reproduces "
            f"the punctuality and the ride times of these {days}."
        )
    elif found.passed is None:
        yield f"With {days}, the back-test cannot tell whether the simulator is right."
    else:
        yield (
            "The simulator fails: even when it is fitted, it does not reproduce "
            f"these {days}. Do not rely on its figures for this service."
        )
    yield (
        f"In reality {_headline(found, 'observed')}. "
        f"When each day is predicted without its own data, {_headline(found, 'simulated')}. "
        f"With the scenario's own assumptions, {_headline(found, 'uncalibrated')}."
    )
    if len(found.results) < FEWEST_DAYS:
        yield (
            f"A verdict needs at least {FEWEST_DAYS} days. "
            "If the table has more, take requests.day out of the scenario."
        )


def standard() -> str:
    return (
        f"To pass, the shares on time have to be within {100 * SHARE_TOLERANCE:g} "
        f"points of what happened, the mean ride within {RIDE_TOLERANCE:.0%}, "
        "and about four days in five inside their 80% intervals."
    )


def where_it_is_off(found: Backtest) -> Iterator[str]:
    for metric in found.misses:
        is_higher = found.table["simulated"][metric] > found.table["observed"][metric]
        way = "too hopeful" if is_higher != (metric == "ride_mean") else "too gloomy"
        sure = "It is" if found.is_clearly_off(metric) else "It may be"
        yield (
            f"{sure} {way} about {_NAMES[metric]}: {_figure(found, metric, 'simulated')}, "
            f"against {_figure(found, metric, 'observed')} in reality."
        )
    observed = found.table["observed"]["wait_mean"]
    simulated = found.table["simulated"]["wait_mean"]
    if abs(simulated - observed) > _NOTICED_WAIT:
        yield (
            "It is off about the mean wait, which the verdict does not judge: "
            f"{simulated:.1f} min, against {observed:.1f} min in reality."
        )
    for metric in found.too_sure:
        yield (
            f"For {_NAMES[metric]}, only {found.table['inside'][metric]:.0%} "
            "of days lie inside their 80% interval."
        )
    if hours := list(_hours_off(found)):
        yield f"By the hour of the scheduled pickup, its share on time is off {listed(hours)}."
    rides = sum(len(result.log.calls) for result in found.results) / 2
    early_pickups, early_dropoffs = (
        sum(counts) / rides
        for counts in zip(*(result.habits for result in found.results), strict=True)
    )
    if early_pickups > _NOTICED_SHARE:
        yield (
            f"{early_pickups:.0%} of pickups began sooner than the scenario lets them. "
            "Check service.promise and service.pickup_window."
        )
    if early_dropoffs > _NOTICED_SHARE:
        yield (
            f"{early_dropoffs:.0%} of riders were dropped off before "
            "their window opened. Set simulation.early_dropoff = true."
        )


def _hours_off(found: Backtest) -> Iterator[str]:
    for row in found.hours[found.hours["metric"] == "on_time_share"].to_dict("records"):
        share = min(max(row["simulated"], 0.05), 0.95)
        error = (share * (1 - share) / row["rides"]) ** 0.5
        gap = abs(row["simulated"] - row["observed"])
        if row["rides"] >= _RIDES_FOR_AN_HOUR and gap > max(
            _NOTICED_SHARE,
            _CLEAR * error,
        ):
            yield f"from {row['hour']:02d}:00 ({row['simulated']:.0%} against {row['observed']:.0%})"


def about_records(found: Backtest) -> Iterator[str]:
    if found.failures:
        yield f"{count(len(found.failures), 'day')} could not be tested: {listed(list(found.failures))}."
    rides = sum(len(result.log.calls) for result in found.results) // 2
    aside = sum(found.set_aside.values())
    sentence = f"The test rests on {count(rides, 'ride')} with sound records."
    if aside:
        causes = "; ".join(
            f"{number:,} {cause}" for cause, number in found.set_aside.items()
        )
        sentence += (
            f" Another {aside:,} ({aside / (aside + rides):.0%}) "
            f"were set aside, and count on neither side: {causes}."
        )
    yield sentence
    if found.as_scheduled > _NOTICED_AS_SCHEDULED:
        yield (
            f"{found.as_scheduled:.0%} of rides kept their scheduled times to the minute, at both ends. "
            "If those times were copied from the schedule, empty them: they flatter the service and the fit."
        )
    if mended := sum(result.log.past_midnight for result in found.results):
        yield (
            f"{count(mended, 'time')} of the small hours were "
            "put after midnight, where the schedule has them."
        )


def about_the_fit(found: Backtest) -> Iterator[str]:
    fit = found.fit
    factors = fit.traffic.congestion.factors
    drives = f"{count(fit.legs, 'drive')} with no waiting in them"
    if found.scenario.problem.travel.causes.speeds:
        yield f"The spread of the drives is fitted to {drives}."
    else:
        yield (
            f"Fitted to {drives}, congestion runs from {min(factors):.2f} to {max(factors):.2f}. "
            "An hour with few drives borrows from the nearest that has some."
        )
    if not fit.errors:
        return
    rough = [
        f"{'boarding' if end == 'pickup' else 'alighting'} of {name}"
        for (name, end), error in fit.errors.items()
        if error > _ROUGH * fit.services[name, end]
    ]
    sentence = (
        "The log has no departures, so time at the door was told from driving by regression, "
        f"to within {1.96 * max(fit.errors.values()):.1f} min with "
        "95% confidence. Each ride's length is then an estimate too."
    )
    yield f"{sentence} That is rough for the {listed(rough)}." if rough else sentence
