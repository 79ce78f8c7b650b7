"""Files in, answers out. The figures are in `scenarios.figures`."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scenarios.experiment.results import PeriodComparison, PeriodOutcome
    from scenarios.inputs.demand.generating import generate_requests
    from scenarios.inputs.geography.speeds import read_speeds
    from scenarios.inputs.period import Period, load_period
    from scenarios.inputs.scenario import Scenario, load
    from scenarios.inputs.schedules.actual import read_actual
    from scenarios.inputs.schedules.reading import read_schedule
    from scenarios.inputs.schedules.trips import read_trips
    from scenarios.outputs.explore import explore
    from scenarios.outputs.exports import geodata, manifest
    from scenarios.outputs.report import report
    from scenarios.outputs.workbook import write_workbook
    from scenarios.questions.backtest.backtest import backtest
    from scenarios.questions.backtest.result import Backtest
    from scenarios.questions.compare import Comparison, compare, compare_period
    from scenarios.questions.front import simulate_front
    from scenarios.questions.roster.design import RosterDesign, design_roster
    from scenarios.questions.run import run_period
    from scenarios.questions.study.study import Study, study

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
    "explore",
    "generate_requests",
    "geodata",
    "load",
    "load_period",
    "manifest",
    "read_actual",
    "read_schedule",
    "read_speeds",
    "read_trips",
    "report",
    "run_period",
    "simulate_front",
    "study",
    "write_workbook",
]

# Each is imported when one of its names is first used, so that `dialaride --help` is quick.
_MODULES = (
    "inputs.demand.generating",
    "inputs.geography.speeds",
    "inputs.scenario",
    "inputs.period",
    "inputs.schedules.reading",
    "inputs.schedules.actual",
    "inputs.schedules.trips",
    "experiment.results",
    "questions.compare",
    "questions.front",
    "questions.study.study",
    "questions.run",
    "questions.roster.design",
    "questions.backtest.result",
    "questions.backtest.backtest",
    "outputs.exports",
    "outputs.explore",
    "outputs.report",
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
