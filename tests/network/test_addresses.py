"""Addresses, matched against a map's own."""

import pytest
from maps import osm

from network.maps.addresses import NotFound, find
from network.maps.directory import Directory
from network.maps.gazetteer import Entry, Gazetteer


def house(street, number, town, north, postcode=""):
    # A unit is 111 m.
    return Entry(street, 47 + north / 1000, 9.0, town, postcode, number)


DIRECTORY = Directory(
    Gazetteer(
        houses=[
            house("Mühlstraße", "12", "Aheim", 0, "9490"),
            house("Mühlstraße", "20", "Aheim", 2, "9490"),
            house("Mühlstraße", "12", "Bedorf", 50, "9494"),
            house("St.-Anna-Gasse", "3a", "", 4),
            house("North 3rd Street", "100", "Aheim", 6),
            house("South 3rd Street", "100", "Aheim", 16),
            house("North Market Street", "14-18", "Aheim", 8),
            house("Birkenweg", "1", "Aheim", 10),
            house("Borkenweg", "1", "Aheim", 20),
            house("Long Road", "1", "Aheim", 0),
            house("Long Road", "401", "Aheim", 20),
        ],
        places=[Entry("St. Mary's Hospital", 47.009, 9.0)],
        towns=[Entry("Aheim", 47.0, 9.0), Entry("Bedorf", 47.05, 9.0)],
    ),
)


@pytest.mark.parametrize(
    ("address", "north", "quality"),
    [
        ("Mühlstraße 12, Aheim", 0, "exact"),
        ("12 Muehlstrasse, Bedorf", 50, "exact"),
        ("MUHLSTR. 12 BEDORF", 50, "exact"),
        ("Mühl Strasse 12/3, 9494", 50, "exact"),
        ("Mühlstr.12, Top 4, 9490 Aheim, Austria", 0, "exact"),
        ("Sankt Annagasse 3 A, Aheim", 4, "exact"),
        ("100 N. Third St., Apt 2B, Aheim, PA 17101", 6, "exact"),
        ("Flat 4, 100 S 3rd St", 16, "exact"),
        ("Day Centre, 16 N Market St #12", 8, "exact"),
        ("Saint Marys Hospital, Aheim", 9, "exact"),
        ("Mülstraße 12, Aheim", 0, "spelling corrected"),
        ("Mühlstraße 12, Bedrof", 50, "town's spelling corrected"),
        ("16 Market", 8, "street's name completed"),
        ("Mühlstraße 16, Aheim", 1, "between numbers 12 and 20"),
        ("Mühlstraße 20b, Aheim", 2, "taken as number 20"),
    ],
)
def test_an_address_is_found_however_it_is_written_and_a_guess_says_so(
    address,
    north,
    quality,
):
    found = find(DIRECTORY, address)
    assert (found.lat, found.quality) == (pytest.approx(47 + north / 1000), quality)


@pytest.mark.parametrize(
    ("address", "said"),
    [
        ("Mühlstraße 12", "Mühlstraße 12, Aheim; or Mühlstraße 12, Bedorf"),
        ("Mühlstraße 20", "Aheim; or Mühlstraße 20, Bedorf"),
        ("Barkenweg 1, Aheim", "Birkenweg 1, Aheim; or Borkenweg 1, Aheim"),
        ("100 3rd St", "North 3rd Street 100, Aheim; or South 3rd Street 100"),
        ("Mühlstraße 12, Elsewhere", "no town Elsewhere"),
        ("Birkenweg 1, Bedorf", "only in Aheim"),
        ("16 S Market St", "no such street"),
        ("100 North 33rd Street", "no such street"),
        ("Long Road 201", "too long to guess"),
        (", ,", "no such street"),
    ],
)
def test_what_is_unsure_is_refused_with_the_candidates(address, said):
    with pytest.raises(NotFound, match=said):
        find(DIRECTORY, address)


def test_an_interpolation_line_stands_for_the_houses_between_its_ends(load):
    tags = {
        n: {"addr:street": "Mill Lane", "addr:housenumber": number}
        for n, number in [(3, 2), (4, 10)]
    }
    text = osm(
        ([1, 2], {}),
        ([3, 4], {"highway": "no", "addr:interpolation": "even"}),
        tags=tags,
    )
    directory = Directory(
        Gazetteer.unpack(load(text.replace('<tag k="highway" v="no"/>', "")).gazetteer),
    )
    first, found, last = (
        find(directory, f"{number} Mill Lane") for number in (2, 4, 10)
    )
    assert found.quality == "interpolated"
    assert found.lon == pytest.approx(0.75 * first.lon + 0.25 * last.lon)
