"""`results.xlsx`: every table of a run, and a sheet to print for each driver."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from network.basics.clock import DAY, parse_clock
from network.basics.progress import tell
from network.basics.storage import atomic
from planner import Plan
from scenarios.inputs.scenario import Scenario
from scenarios.outputs.exports import manifest
from scenarios.outputs.reports import words
from scenarios.outputs.terms import LABELS, per_km, worded
from sim import Outcome

_CLOCKS = ("time", "leave", "start", "end", "pickup_before", "pickup")
_NOT_FOR_DRIVERS = ("type", "lat", "lon", "exact_time")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_WIDTHS = 7, 60  # characters


def write_workbook(
    scenario: Scenario,
    result: Plan | Outcome,
    path: str | Path,
) -> None:
    """Save a plan, or an outcome with its plan, for Excel. Distances are in the scenario's units."""
    from openpyxl import Workbook

    plan = result if isinstance(result, Plan) else result.plan
    book = Workbook(write_only=True)
    stops = manifest(plan).drop(columns="exact_time", errors="ignore")
    tables = list(_tables(scenario, result, stops))
    runs = _runs(plan, stops)
    rows = sum(len(table) for _, table in [*tables, *runs.items()])
    done = count(1)

    def advance() -> None:
        tell(next(done) / rows)

    for name, table in tables:
        _add_sheet(book, name, _in_units(table, scenario.units), advance)
    for name, table in runs.items():
        sheet = _add_sheet(book, name, table, advance, for_print=True)
        sheet.oddHeader.left.text = _CONTROL.sub("", f"{name}, {plan.problem.name}")[
            :100
        ].replace("&", "&&")
        sheet.oddHeader.right.text = "Page &P of &N"
    with atomic(Path(path)) as scratch:
        book.save(scratch)


def _tables(
    scenario: Scenario,
    result: Plan | Outcome,
    stops: pd.DataFrame,
) -> Iterator[tuple[str, pd.DataFrame]]:
    plan = result if isinstance(result, Plan) else result.plan
    said = [*words.about_plan(plan), *scenario.notes]
    if isinstance(result, Outcome):
        said = [
            *words.about_outcome(result),
            *said,
            *words.assumptions(scenario, result.conditions),
        ]
    yield "Read me", pd.DataFrame({"In words": said})
    if isinstance(result, Outcome):
        summary = result.summary.set_index("metric")
        summary = summary.mul(
            [per_km(metric, scenario.units) for metric in summary.index],
            axis=0,
        )
        summary.insert(
            0,
            "measure",
            [worded(LABELS[m], scenario.units) for m in summary.index],
        )
        yield "Summary", summary.loc[list(LABELS)]
        yield from [
            ("Rides", result.rides),
            ("Vehicles", result.vehicles),
            ("Rider types", result.rider_types),
        ]
        yield from [("Broken rules", pd.DataFrame({"rule": result.broken}))] * bool(
            result.broken,
        )
    yield from [("Routes", plan.vehicles), ("Manifest", stops)]
    if plan.unserved:
        yield (
            "Unserved",
            pd.DataFrame(plan.unserved.items(), columns=["request", "reason"]),
        )
    yield from ((name.capitalize(), table) for name, table in scenario.tables.items())


def _runs(plan: Plan, stops: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Hired trips share the sheet of their type, as nobody drives them all."""
    sheets = {
        name: kind.name if words.is_hired(kind) else name
        for name, kind, _ in plan.itineraries()
    }
    if "address" in stops:
        stops = stops.assign(place=stops["address"].fillna(stops["place"])).drop(
            columns="address",
        )
    stops = stops.drop(columns=list(_NOT_FOR_DRIVERS), errors="ignore")
    return {
        str(name): table.drop(columns="vehicle") if name in sheets else table
        for name, table in stops.groupby(stops["vehicle"].map(sheets), sort=False)
    }


def _in_units(table: pd.DataFrame, units: str) -> pd.DataFrame:
    lengths = [c for c in table.select_dtypes("float") if per_km(str(c), units) != 1]
    table = table.assign(**{str(c): table[c] * per_km(str(c), units) for c in lengths})
    return table.rename(columns={c: worded(str(c), units) for c in lengths})


def _add_sheet(
    book: Any,
    name: str,
    table: pd.DataFrame,
    advance: Callable[[], None],
    for_print: bool = False,
) -> Any:
    from openpyxl.styles import Alignment, Border, Font, Side
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(_title(name, book.sheetnames))
    for number, column in enumerate(table, 1):
        cells = table[column].head(300)
        if cells.dtype.kind == "f":
            longest = 9
        else:
            longest = max((len(str(cell)) for cell in cells), default=0)
        width = min(
            max(longest, len(str(column)), _WIDTHS[0]),
            _WIDTHS[1] * (1 + (table.shape[1] <= 2)),
        )
        sheet.column_dimensions[get_column_letter(number)].width = width + 2
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.print_options.gridLines = for_print
    heading = {"font": Font(bold=True), "border": Border(bottom=Side("thin"))}
    sheet.append([_cell(sheet, str(column), "", heading) for column in table])
    wrapped = {"alignment": Alignment(wrap_text=True, vertical="top")}
    columns = list(table)
    for label, *row in table.itertuples(name=None):
        advance()
        if name == "Summary" and not for_print:
            measures = [label] * len(columns)
        else:
            measures = columns
        sheet.append(
            [
                _cell(
                    sheet,
                    value,
                    str(measure),
                    wrapped if len(str(value)) > _WIDTHS[1] else {},
                )
                for value, measure in zip(row, measures, strict=True)
            ],
        )
    return sheet


def _title(name: str, taken: list[str]) -> str:
    """Excel allows 31 characters, and tells no two names apart by their case."""
    title = re.sub(r"[\\/*?:\[\]']", "_", _CONTROL.sub("", name))[:26] or "_"
    used = {"history", *map(str.casefold, taken)}
    options = (
        title + f" ({number})" * (number > 1) for number in range(1, len(used) + 2)
    )
    return next(option for option in options if option.casefold() not in used)


def _cell(sheet: Any, value: Any, measure: str, style: Mapping[str, Any]) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if (
        value is None
        or value == ""
        or (isinstance(value, float) and not math.isfinite(value))
    ):
        return None
    if (
        measure in _CLOCKS
        and isinstance(value, str)
        and re.fullmatch(r"[0-3]\d:[0-5]\d", value)
    ):
        value = float(parse_clock(value))
    if isinstance(value, float):
        clock = measure in _CLOCKS
        share = "_share" in measure
        cell = WriteOnlyCell(sheet, value / DAY if clock else value)
        plain = "0.00000" if measure.endswith(("lat", "lon")) else "#,##0.00"
        if clock:
            cell.number_format = "[hh]:mm"
        elif share:
            cell.number_format = "0.0%"
        else:
            cell.number_format = plain
    elif isinstance(value, str):
        cell = WriteOnlyCell(sheet, _CONTROL.sub("", value)[:32_000])
        cell.data_type = "s"  # whatever it begins with
    else:
        return value
    for attribute, setting in style.items():
        setattr(cell, attribute, setting)
    return cell
