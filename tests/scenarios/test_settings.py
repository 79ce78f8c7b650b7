import pytest
from villages import faults, read

import scenarios


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        (
            {"service__max_rid": 3},
            "unknown key service.max_rid. Did you mean max_ride?",
        ),
        ({"fleet__bus__cost__per_hr": 3}, "Did you mean per_hour?"),
        (
            {"fleet__bus__count": -1},
            "fleet.bus.count: should be greater than or equal to 0",
        ),
        ({"fleet__bus__shift": ["22:00", "02:00"]}, 'After midnight, write "25:10"'),
        (
            {"fleet__bus__depot": {"lat": 1, "lng": 2}},
            "unknown key fleet.bus.depot.lng",
        ),
        (
            {"simulation__no_show": 5},
            "simulation.no_show: should be less than or equal to 1",
        ),
        ({"simulation__replications": 10**9}, "less than or equal to 100000"),
        (
            {"network__file": "a.osm", "network__matrix": "b.csv"},
            "exactly one of file, place, bbox, matrix",
        ),
        ({"requests__file": "gone.csv"}, "gone.csv: cannot be read"),
    ],
)
def test_faults_of_a_scenario(village, changes, fault):
    assert fault in faults(village, **changes)


def test_the_forms_of_a_ride_limit_and_chevriers_windows(village):
    def limits(**changes):
        # Direct: 16 and 12.
        return [request.max_ride for request in read(village, **changes).requests[:2]]

    assert limits(service__max_ride={"factor": 2, "plus": 14, "cap": 30}) == [30, 26]
    assert (
        read(village, service__max_daily_ride={"factor": 1.5}).max_daily_ride["ann"]
        == 48
    )
    first = read(
        village,
        service__window_factor=0.25,
        service__arrival_factor=1.5,
    ).requests[0]
    assert (first.pickup.latest, first.dropoff.latest) == (485 + 4, 485 + 1 + 24)


def test_a_calibration_overrides_the_file_and_yields_to_changes(village):
    scenario = scenarios.load(
        village / "scenario.toml",
        {"calibration": "calibration.toml", "simulation.day_cv": 0.2},
    )
    assert (
        scenario.problem.travel.congestion.at(800),
        scenario.conditions.travel_cv,
        scenario.conditions.day_cv,
    ) == (1.25, 0.3, 0.2)
