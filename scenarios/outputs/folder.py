"""The output folder. A command replaces or removes only what dialaride wrote there and nobody has
changed since, and never one of its inputs. Anything else in its way stops it before any work.

A hidden file lists the name and the hash of each file that was written. What an earlier command
left is cleared away just before the first new file is written, so the folder never mixes the two.
"""

import contextlib
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from network.basics.notes import note
from network.basics.storage import atomic, digest, write_text
from scenarios.notes import QuestionNote

_INDEX = ".dialaride"

# A command's files are given as patterns. These say what became of a scenario's input.
INPUT_TABLES = (
    "addresses.csv",
    "places.csv",
    "unreadable.csv",
    "left_out.csv",
    "notes.csv",
)
_OF_A_PLAN = ("plan.json", "manifest.csv", "routes.geojson", "changes.csv")
_BUDGET = (
    "days.csv",
    "totals.csv",
    "providers.csv",
    "groups.csv",
    "riders.csv",
    "rides.csv",
)
WORKBOOK = "results.xlsx"
PAGE = "report.html"
REPLAY = ("summary.csv", "vehicles.csv", "rider_types.csv", *_BUDGET, PAGE, WORKBOOK)
COMPARISON = ("comparison.csv", *_BUDGET, PAGE, WORKBOOK)
STUDY = ("results.csv", "differences.csv", PAGE)
STRESS = ("ranking.csv", "verdicts.csv", WORKBOOK)  # besides, of a study with `replay`
BACKTEST = ("backtest.csv", "backtest_days.csv", "backtest_hours.csv", PAGE)
_FIGURES = (
    *REPLAY,
    *COMPARISON,
    *STUDY,
    *STRESS,
    *BACKTEST,
    *INPUT_TABLES,
    "simulated.csv",
)
# These are inputs to later commands, and give way only to others of their own kind.
PLANS = (*_OF_A_PLAN, *(f"days/*/{name}" for name in (*_OF_A_PLAN, WORKBOOK)))
FRONT = ("front.csv", "plans/plan-[0-9]*.json")
ROSTER = ("roster.csv",)
CALIBRATION = ("calibration.toml", "predictions.csv")


class InTheWay(Exception):
    """A command cannot write to its folder without harm. Its arguments are the causes."""


def has_among(folder: Path, patterns: Iterable[str], files: Iterable[Path]) -> bool:
    """Whether one of these files is in the folder, under a name that fits a pattern."""
    found = [path for pattern in patterns for path in folder.glob(pattern)]
    return any(
        file.exists() and file.samefile(path) for file in files for path in found
    )


def is_edited(file: Path) -> bool:
    """Whether dialaride wrote it, in a folder of one day or of many, and it has been changed since."""
    file = file.resolve()
    for folder in file.parents[:3] if file.is_file() else ():
        name = file.relative_to(folder).as_posix()
        if own := {line for line in _read_index(folder) if line.endswith(f" {name}")}:
            return f"{digest(file)} {name}" not in own
    return False


def _read_index(folder: Path) -> set[str]:
    try:
        return set((folder / _INDEX).read_text("utf-8", "replace").splitlines())
    except FileNotFoundError:
        return set()


class OutputFolder:
    """The folder that a command writes to. Making one claims it, so do that before any work.

    Args:
        path: The folder, which is made if need be.
        files: Patterns for all that the command may write.
        inputs: All the files that it reads.
    """

    def __init__(
        self,
        path: Path,
        files: Sequence[str],
        inputs: Iterable[Path],
    ) -> None:
        self.path = path
        self._files = files
        self._inputs = list(inputs)
        self.is_written = False
        path.mkdir(parents=True, exist_ok=True)
        self._listed = _read_index(self.path)
        self._insist_on_room(self._matching(files))

    @contextlib.contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Yields a scratch path. The file appears under its name only when it is whole."""
        self._clear()
        path = self.path / name
        self._insist_on_room(self._matching([name]))
        with atomic(path) as scratch:
            yield scratch
            # Listed first, since a file that is not would stop the next command.
            self._list(f"{digest(scratch)} {name}")

    def is_an_input(self, name: str) -> bool:
        return has_among(self.path, [name], self._inputs)

    def _matching(self, patterns: Iterable[str]) -> list[str]:
        paths = (
            path for pattern in patterns for path in sorted(self.path.glob(pattern))
        )
        return list(
            dict.fromkeys(path.relative_to(self.path).as_posix() for path in paths),
        )

    def _is_ours(self, name: str) -> bool:
        path = self.path / name
        return path.is_file() and f"{digest(path)} {name}" in self._listed

    def _insist_on_room(self, names: Sequence[str]) -> None:
        causes = [
            f"{self.path / name} {cause}"
            for name in names
            if (cause := self._cause_against(name))
        ]
        try:
            tempfile.TemporaryFile(dir=self.path).close()
        except OSError as error:
            causes = [
                f"{self.path} cannot be written to ({error.strerror}). Choose another --out.",
            ]
        if causes:
            raise InTheWay(*causes)

    def _cause_against(self, name: str) -> str | None:
        if self.is_an_input(name):
            if name in INPUT_TABLES:  # as when the user has corrected addresses.csv
                return None
            return "is an input, and would be overwritten. Choose another --out."
        if (self.path / name).is_dir():
            return "is a folder. Choose another --out."
        try:  # Windows lets nobody replace a file that a spreadsheet has open
            (self.path / name).open("r+b").close()
        except OSError as error:
            return (
                f"cannot be written ({error.strerror}). Is it open in another "
                "program? Close it, or choose another --out."
            )
        if self._is_ours(name):
            return None
        if any(line.endswith(f" {name}") for line in self._listed):
            cause = "has been changed since dialaride wrote it"
        else:
            cause = "is not known to be dialaride's"
        return (
            f"{cause}, and would be lost. Move or delete it, or choose another --out."
        )

    def _clear(self) -> None:
        if self.is_written:
            return
        self._listed = _read_index(self.path)
        self._insist_on_room(
            self._matching(self._files),
        )  # the work may have taken hours
        has_figures = not set(self._files).isdisjoint(_FIGURES)
        for name in self._matching([*self._files, *(_FIGURES if has_figures else ())]):
            if self._is_ours(name) and not self.is_an_input(name):
                self._remove(name)
        self.is_written = True
        plans = self._matching(["plan.json", "days/*/plan.json", "front.csv"])
        if (
            has_figures
            and plans
            and not has_among(self.path, (*PLANS, *FRONT), self._inputs)
        ):
            note(QuestionNote.PLAN_KEPT(path=self.path / Path(plans[0]).parts[0]))
        self._listed = {
            line
            for line in self._listed
            if (self.path / line.partition(" ")[2]).exists()
        }
        write_text(
            self.path / _INDEX,
            "".join(f"{line}\n" for line in sorted(self._listed)),
        )

    def _remove(self, name: str) -> None:
        (self.path / name).unlink()
        for parent in Path(name).parents[:-1]:
            with contextlib.suppress(OSError):  # it has other files
                (self.path / parent).rmdir()

    def _list(self, line: str) -> None:
        self._listed.add(line)
        with (self.path / _INDEX).open("a", encoding="utf-8") as index:
            index.write(f"{line}\n")
