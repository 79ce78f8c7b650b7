"""No setting, change, column or code turns a wheelchair user into a walking one."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from straight import load, trips

from network import InputError

SEAT = {"seat": 1}
CHAIR = {"wheelchair": 1}


def uses(columns, **keys):
    """Of the one request with these cells."""
    table = trips(**{title: [cell] for title, cell in columns.items()})
    (request,) = load(table, **keys).problem.requests
    return request.uses


@pytest.mark.parametrize(
    ("columns", "spaces"),
    [
        ({"Wheelchair": "yes"}, CHAIR),
        ({"Wheelchair": "no"}, SEAT),
        ({"Uses wheel chair?": "x"}, CHAIR),
        ({"W/C": "Y"}, CHAIR),
        ({"Non-ambulatory": "true"}, CHAIR),
        ({"Ambulatory": "no"}, CHAIR),
        ({"Wheelchair": "yes", "passengers": 2}, {"wheelchair": 1, "seat": 1}),
        ({"Wheelchair": "yes", "Power chair": "yes"}, CHAIR),
        ({"Wheelchairs": 2, "Total Passengers": 3}, {"wheelchair": 2, "seat": 1}),
        ({"Wheelchairs": 1, "Seats": 2}, {"wheelchair": 1, "seat": 2}),
        (
            {"WC": "yes", "Total Passengers": 2, "Guests": 1},
            {"wheelchair": 1, "seat": 1},
        ),
        ({"pax_walking": 3, "pax_wheelchair": 0}, {"seat": 3}),
        ({"pax_walking": 2, "pax_wheelchair": 1}, {"wheelchair": 1, "seat": 2}),
        ({"type": "ambulatory", "Wheelchair": "yes"}, CHAIR),
        ({"type": "wheelchair", "Wheelchair": "no"}, CHAIR),
        (
            {"type": "wheelchair", "Wheelchair": 1, "passengers": 2},
            {"wheelchair": 1, "seat": 1},
        ),
        ({"type": "wheelchair", "passengers": 2}, {"wheelchair": 2}),
        ({"type": "wheelchair", "spaces": "AM1"}, CHAIR),
        ({"spaces": "WH1,PCA1", "passengers": 2}, {"wheelchair": 1, "seat": 1}),
        ({"Mobility Aid": "Power wheelchair"}, CHAIR),
        ({"Notes": "no wheelchair, ring twice"}, SEAT),
        ({"Service Level": "Non-Ambulatory"}, CHAIR),
        ({"Level of Service": "WCHR"}, CHAIR),
        ({"type": "Electric chair"}, CHAIR),
        ({"Can Walk": "N"}, CHAIR),
        ({"Ambulatory": "N", "passengers": 2}, {"wheelchair": 1, "seat": 1}),
        ({"Wheelchair": 1, "Power Wheelchair": 1}, CHAIR),
        ({"WC": "Y", "Wheelchair weight": 120, "Seat No": 3}, CHAIR),
        ({"WC": "✓"}, CHAIR),
        ({"type": "WC + PCA"}, {"wheelchair": 1, "seat": 1}),
        ({"type": "2 WC"}, {"wheelchair": 2}),
    ],
)
def test_each_way_to_state_a_party_gives_its_spaces(columns, spaces):
    assert uses(columns) == spaces


@pytest.mark.parametrize(
    ("columns", "line"),
    [
        ({"spaces": "WC1,ZZ1"}, 'values.spaces."ZZ"'),
        ({"type": "Ambulette"}, 'values.type."Ambulette"'),
        ({"type": "does not use wheelchair"}, "values.type"),
        ({"Wheelchair Vehicle Required": "Y"}, "columns.wheelchair"),
        ({"Vehicle Required": "WAV"}, "columns.wheelchair"),
        ({"Accessible": "Y"}, "columns.wheelchair"),
        ({"Remarks": "not ambulatory"}, "columns.wheelchair"),
        ({"Remarks": "uses a whlchr"}, "columns.wheelchair"),
        ({"HCPCS": "A0130"}, "columns.wheelchair"),
        ({"Pickup Notes": "rider in wheelchair"}, "columns.wheelchair"),
        ({"Tie Downs": 1}, 'values.type."1"'),
        ({"Notes": "pt in w/c, ring twice"}, "columns.wheelchair"),
        ({"Mode": "Lift Van"}, "columns.wheelchair"),
        ({"Lift required": "yes"}, 'values.type."yes"'),
        ({"wheelchair": "folding"}, 'values.wheelchair."folding"'),
        ({"Stretcher": "yes"}, r"\[riders.stretcher\]"),
        ({"wheelchiar": "yes"}, "columns.wheelchair"),
        ({"type": "ambulatory", "Mobility Aid": "scooter"}, "columns.wheelchair"),
        ({"type": "ambulatory", "Notes": "has a wheelchair now"}, "columns.wheelchair"),
    ],
)
def test_a_need_that_is_in_doubt_is_asked_about(columns, line):
    with pytest.raises(InputError, match=line):
        uses(columns)


def test_a_column_can_be_declined_but_not_along_with_another():
    assert uses({"Wheelchair": "yes"}, requests__columns__wheelchair=[]) == SEAT
    assert uses({"Mobility Aid": "scooter"}, requests__columns__type=[]) == SEAT
    assert (
        uses({"Type": "Standing", "Wheelchair": "yes"}, requests__columns__type=[])
        == CHAIR
    )


def test_whatever_stands_beside_ambulatory_is_asked_about():
    with pytest.raises(InputError, match='values.type."Assisted"'):
        load(trips(2, Mode=["Amb", "Assisted"]))


@pytest.mark.parametrize(
    "columns",
    [{"Lift": ["Y", "N"]}, {"wheelchair": ["manual", "no"]}],
)
def test_an_unknown_need_is_never_left_out_as_unreadable(columns):
    with pytest.raises(InputError, match="values"):
        load(trips(2, **columns), requests__unreadable="leave out")


def test_a_wheelchair_users_minutes_make_nobody_else_one():
    assert uses({}, written={"riders": {"wheelchair": {"service": 7}}}) == SEAT
    assert uses({}, written={"riders": {"wheelchair": {"uses": CHAIR}}}) == CHAIR


def test_one_yes_in_a_long_table_is_seen():
    flags = [None] * 4500
    flags[1] = "yes"
    requests = load(trips(4500, **{"Needs WC": flags})).problem.requests
    assert [request.id for request in requests if request.uses == CHAIR] == ["r1"]


@pytest.mark.parametrize(
    "keys",
    [
        {"written": {"riders": {"wheelchair": {"service": 9}}}},
        {"written": {"riders": {"ambulatory": {"service": 1}}}},
        {"written": {"riders": {"companion": {"boarding": 1}}}},
        {"riders__wheelchair__boarding": 3},
        {"riders__child__service": 3},
    ],
)
def test_other_keys_of_the_riders_leave_everyone_their_spaces(keys):
    requests = load(trips(2, type=["wheelchair", None]), **keys).problem.requests
    assert [request.uses for request in requests] == [CHAIR, SEAT]


def test_a_type_that_is_named_for_a_need_takes_that_space():
    riders = {"scooter": {"service": 6}, "stretcher": {}}
    table = trips(
        3,
        type=["scooter", None, "scooter"],
        Stretcher=[0, 1, 0],
        WC=[0, 0, 1],
    )
    requests = load(table, written={"riders": riders}).problem.requests
    assert [request.uses for request in requests] == [CHAIR, {"stretcher": 1}, CHAIR]


def test_a_wheelchair_user_walks_to_no_stop():
    stops = trips(2).assign(lat=[47.001, 47.051], lon=9.0)[["id", "lat", "lon"]]
    table = trips(2, type=["wheelchair", "ambulatory"])
    written = {"riders": {"wheelchair": {"uses": CHAIR}}, "service": {"stops": stops}}
    rolls, walks = load(table, written=written).problem.requests
    assert rolls.pickup.walk == 0 < walks.pickup.walk


@given(
    st.sampled_from([None, "AM", "WC"]),
    st.sampled_from([None, "AM1", "AM2", "WH1", "AM1,WH2"]),
    st.sampled_from([None, 0, 1, 2]),
    st.sampled_from([None, 1, 3]),
)
def test_no_column_takes_away_what_another_states(kind, spaces, chairs, passengers):
    found = uses(
        {
            "type": kind,
            "spaces": spaces,
            "wheelchair": chairs,
            "passengers": passengers,
        },
    )
    coded = int(spaces[-1]) if spaces and "WH" in spaces else 0
    assert found.get("wheelchair", 0) >= max(kind == "WC", coded, chairs or 0)
    assert sum(found.values()) >= (passengers or 1)


def test_a_type_with_only_its_minutes_takes_the_space_that_its_name_says():
    assert uses({"type": "manual_chair"}, riders__manual_chair__service=6) == CHAIR
    with pytest.raises(InputError, match="riders.needs_lift may need more than a seat"):
        uses({"type": "needs_lift"}, riders__needs_lift__service=6)
