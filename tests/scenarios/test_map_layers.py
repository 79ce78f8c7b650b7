"""Figures on a user's axes, their CRS, and the layers that lie on them."""

import inspect

import numpy as np
import pytest
from matplotlib.figure import Figure

import planner
import scenarios
import sim
from network import InputError
from scenarios import figures
from tests.straight import load, source, trips


@pytest.fixture(scope="module")
def outcome():
    """Rides of 30 km near Heidelberg, where a crude projection would be far out."""
    table = trips(
        2,
        pickup_lat=[49.41, 49.30],
        pickup_lon=[8.69, 8.45],
        dropoff_lat=[49.55, 49.50],
        dropoff_lon=[8.35, 8.80],
        pickup_time=["09:00", "13:00"],
    )
    plan = planner.solve(
        load(table, fleet__van__depot=[49.4, 8.7]).problem, iterations=5
    )
    return sim.simulate(plan, sim.Conditions(slowdown=2), 2, threads=1)


@pytest.mark.parametrize(
    ("crs", "metre"), [(None, 1e-3), (25832, 1), (3857, 1), (4326, 1e-5)]
)
def test_geodata_lies_on_the_drawn_stops(outcome, crs, metre):
    ax = Figure().subfigures(1, 2)[1].subplots()
    figure = figures.routes(outcome.plan, ax=ax, crs=crs)
    assert figure.crs == ax.crs
    assert crs is None or ax.crs.to_epsg() == crs
    drawn = ax.collections[-2].get_offsets()
    (printed,) = (text for text in ax.texts if text.get_text().startswith("CRS: "))
    stops = scenarios.geodata(outcome.plan)[1].dropna(subset="request")
    for stated in (figure.crs, printed.get_text().removeprefix("CRS: ")):
        stops.to_crs(stated).plot(ax=ax)
        plotted = ax.collections[-1].get_offsets()
        gaps = np.linalg.norm(plotted[:, None] - drawn, axis=-1).min(axis=1)
        assert len(gaps) == len(drawn) == 4
        assert gaps.max() < metre


def test_a_scale_is_true_in_a_crs_that_stretches_the_map(outcome):
    (ax,) = figures.routes(outcome.plan, crs=3857).axes
    km = float(ax.texts[-1].get_text().removesuffix(" km"))
    stretch = 1 / np.cos(np.radians(49.43))
    assert np.ptp(ax.lines[0].get_xdata()) == pytest.approx(
        1000 * km * stretch, rel=0.01
    )


def test_a_second_map_on_the_same_axes_keeps_their_crs(outcome):
    (ax,) = figures.routes(outcome.plan, crs=25832).axes
    assert figures.late_roads(outcome, ax=ax).crs.to_epsg() == 25832


def test_every_figure_takes_axes():
    for name in figures.__all__:
        assert "ax" in inspect.signature(getattr(figures, name)).parameters


@pytest.mark.parametrize(
    "name",
    [
        "timeline",
        "late_roads",
        "days",
        "by_hour",
        "by_rider_type",
        "planned_against_realised",
    ],
)
def test_a_figure_keeps_to_the_axes_that_it_is_given(outcome, name):
    figure = Figure()
    other, ax = figure.subplots(1, 2)
    shown = outcome.plan if name == "timeline" else outcome
    assert getattr(figures, name)(shown, ax=ax) is figure
    assert ax.has_data()
    assert not other.has_data()
    assert not figure.legends


def test_the_wrong_axes_or_crs_are_refused(outcome):
    with pytest.raises(InputError, match="one panel"):
        figures.days(outcome, ax=Figure().subplots(1, 2))
    with pytest.raises(InputError, match="no known coordinate system"):
        figures.routes(outcome.plan, crs="nowhere")


def test_a_figure_of_two_panels_takes_two_axes():
    base = source(trips(), written={"simulation": {"replications": 2}})
    plan = planner.solve(scenarios.load(base).problem, iterations=5)
    vary = {"simulation.travel_cv": [0.1, 0.4]}
    found = scenarios.study({"base": base, "replay": plan, "vary": vary}, threads=1)
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert figures.tornado(found, ax=[left, right]) is figure
    assert right.get_title("left") == "Cost a day"
    assert left.get_ylim() == right.get_ylim()
    with pytest.raises(InputError, match="2 panels"):
        figures.tornado(found, ax=left)


def one_van(**columns):
    table = trips(len(columns["pickup_time"]), **columns)
    return planner.solve(load(table).problem, iterations=5)


def test_geodata_has_the_lateness_of_each_stop():
    """The ride is 5.56 km at 30 km/h. At a third of the speed it takes 22.2 minutes more."""
    plan = one_van(pickup_time=["09:00"], pickup_latest="09:00", dropoff_latest="09:20")
    arrives = plan.rides["dropoff_time"].item() + 2 * 11.12
    slow = sim.simulate(plan, sim.Conditions(slowdown=3), 2, threads=1)
    stops = scenarios.geodata(slow)[1].set_index("kind")
    columns = ["days_made", "late_minutes", "late_share"]
    assert stops.loc["pickup", columns].tolist() == [2, 0, 0]
    assert stops.loc["dropoff", columns].tolist() == pytest.approx(
        [2, arrives - 560, 1], abs=0.01
    )
    assert stops.loc["start", columns].isna().all()


def test_lateness_is_of_the_days_on_which_a_stop_was_made():
    plan = one_van(pickup_time=["09:00"], pickup_latest="09:00", dropoff_latest="09:20")
    conditions = sim.Conditions(slowdown=1.6, travel_cv=0.3, no_show=0.3)
    outcome = sim.simulate(plan, conditions, 12, threads=1)
    late = (outcome.trips["dropoff"].dropna() - 560).clip(lower=0)
    assert 0 < (late > 0).sum() < len(late) < 12
    stop = scenarios.geodata(outcome)[1].set_index("kind").loc["dropoff"]
    assert stop["days_made"] == len(late)
    assert stop["late_minutes"] == pytest.approx(late.mean())
    assert stop["late_share"] == pytest.approx((late > 0).mean())


@pytest.mark.parametrize("first_booked", [None, "07:00"])
def test_a_ride_that_is_booked_on_the_day_has_its_stops(first_booked):
    plan = one_van(pickup_time=["09:00", "12:00"], booked_at=[first_booked, "11:00"])
    stops = scenarios.geodata(sim.simulate(plan, replications=1))[1].query(
        "request == 'r1'"
    )
    assert stops["in_plan"].tolist() == [False, False]
    assert stops["days_made"].tolist() == [1, 1]
    assert stops.geometry.y.tolist() == [47.0, 47.05]
