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
from scenarios.outputs.reports import assumptions, words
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
    """Save results for Excel: every table, and a sheet to print for each driver.

    Args:
        scenario: Its notes are shown, and distances are in its units.
        result: A plan, or an outcome with its plan.
        path: The .xlsx file to write.
    """
    from openpyxl import Workbook

    plan = result if isinstance(result, Plan) else result.plan
    book = Workbook(write_only=True)
    stops = manifest(plan, scenario.conditions).drop(
        columns="exact_time",
        errors="ignore",
    )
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
        title = _CONTROL.sub("", f"{name}, {plan.problem.name}")[:100]
        sheet.oddHeader.left.text = title.replace("&", "&&")
        sheet.oddHeader.right.text = "Page &P of &N"
    with atomic(Path(path)) as scratch:
        book.save(scratch)


def _tables(
    scenario: Scenario,
    result: Plan | Outcome,
    stops: pd.DataFrame,
) -> Iterator[tuple[str, pd.DataFrame]]:
    plan = result if isinstance(result, Plan) else result.plan
    conditions = (
        result.conditions if isinstance(result, Outcome) else scenario.conditions
    )
    said = [*words.about_plan(plan, conditions), *scenario.notes]
    if isinstance(result, Outcome):
        said = [*words.about_outcome(result), *said]
        said += assumptions.standards(scenario, conditions)
        said += assumptions.assumptions(scenario, conditions)
    yield "Read me", pd.DataFrame({"In words": said})
    if isinstance(result, Outcome):
        summary = result.summary.set_index("metric")
        factors = [per_km(metric, scenario.units) for metric in summary.index]
        summary = summary.mul(
            factors,
            axis=0,
        )
        labels = [worded(LABELS[metric], scenario.units) for metric in summary.index]
        summary.insert(
            0,
            "measure",
            labels,
        )
        yield "Summary", summary.loc[list(LABELS)]
        yield "Rides", result.rides
        yield "Vehicles", result.vehicles
        yield "Rider types", result.rider_types
        if result.broken:
            yield "Broken rules", pd.DataFrame({"rule": result.broken})
    yield "Routes", plan.vehicles
    yield "Manifest", stops
    if plan.unserved:
        yield (
            "Unserved",
            pd.DataFrame(plan.unserved.items(), columns=["request", "reason"]),
        )
    for name, table in scenario.tables.items():
        yield name.capitalize(), table


def _runs(plan: Plan, stops: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Hired trips share the sheet of their type, as nobody drives them all."""
    sheets = {
        name: vehicle_type.name if words.is_hired(vehicle_type) else name
        for name, vehicle_type, _ in plan.itineraries()
    }
    if "address" in stops:
        places = stops["address"].fillna(stops["place"])
        stops = stops.assign(place=places).drop(
            columns="address",
        )
    stops = stops.drop(columns=list(_NOT_FOR_DRIVERS), errors="ignore")
    runs = {}
    for name, table in stops.groupby(stops["vehicle"].map(sheets), sort=False):
        is_one_vehicle = name in sheets
        runs[str(name)] = table.drop(columns="vehicle") if is_one_vehicle else table
    return runs


def _in_units(table: pd.DataFrame, units: str) -> pd.DataFrame:
    table = table.copy()
    names = {}
    for column in table.select_dtypes("float"):
        factor = per_km(str(column), units)
        if factor != 1:
            table[column] *= factor
            names[column] = worded(str(column), units)
    return table.rename(columns=names)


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
        narrowest, widest = _WIDTHS
        if table.shape[1] <= 2:
            widest *= 2
        width = min(max(longest, len(str(column)), narrowest), widest)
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
        line = []
        for value, measure in zip(row, measures, strict=True):
            style = wrapped if len(str(value)) > _WIDTHS[1] else {}
            line.append(_cell(sheet, value, str(measure), style))
        sheet.append(line)
    return sheet


def _title(name: str, taken: list[str]) -> str:
    """Excel allows 31 characters, and tells no two names apart by their case."""
    title = re.sub(r"[\\/*?:\[\]']", "_", _CONTROL.sub("", name))[:26] or "_"
    used = {"history", *map(str.casefold, taken)}
    option = title
    number = 1
    while option.casefold() in used:
        number += 1
        option = f"{title} ({number})"
    return option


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
