"""Files in, answers out. The figures are in `scenarios.figures`."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scenarios.analyses.comparing import Comparison, compare
    from scenarios.analyses.fronts import simulate_front
    from scenarios.backtests.backtest import backtest
    from scenarios.backtests.result import Backtest
    from scenarios.inputs.demand import generate_requests
    from scenarios.inputs.period import Period, load_period
    from scenarios.inputs.scenario import Scenario, load
    from scenarios.inputs.schedules import read_schedule
    from scenarios.inputs.trips import read_trips
    from scenarios.outputs.exports import geodata, manifest
    from scenarios.outputs.reports.pages import report
    from scenarios.outputs.workbook import write_workbook
    from scenarios.periods.results import PeriodComparison, PeriodOutcome
    from scenarios.periods.rosters import RosterDesign, design_roster
    from scenarios.periods.running import compare_period, run_period
    from scenarios.studies.study import Study, study

__all__ = [
    "Backtest",
    "Comparison",
    "Period",
    "PeriodComparison",
    "PeriodOutcome",
    "RosterDesign",
    "Scenario",
    "Study",
    "backtest",
    "compare",
    "compare_period",
    "design_roster",
    "generate_requests",
    "geodata",
    "load",
    "load_period",
    "manifest",
    "read_schedule",
    "read_trips",
    "report",
    "run_period",
    "simulate_front",
    "study",
    "write_workbook",
]

# Each is imported when one of its names is first used, so that `dialaride --help` is quick.
_MODULES = (
    "inputs.demand",
    "inputs.scenario",
    "inputs.period",
    "inputs.schedules",
    "inputs.trips",
    "analyses.comparing",
    "analyses.fronts",
    "studies.study",
    "periods.results",
    "periods.running",
    "periods.rosters",
    "backtests.result",
    "backtests.backtest",
    "outputs.exports",
    "outputs.reports.pages",
    "outputs.workbook",
)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in __all__:
            for module in _MODULES:
                names = vars(importlib.import_module(f"{__name__}.{module}"))
                if name in names:
                    return names[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
