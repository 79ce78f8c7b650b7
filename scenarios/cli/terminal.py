"""What the commands print, and how they end."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from network import InputError
from network.basics import progress
from scenarios.experiment.plan_sources import BrokenRules
from scenarios.outputs.folder import InTheWay
from sim.processes import WorkerLost

BROKEN_RULE = 1
BAD_INPUT = 2
INTERRUPTED = 130


def _console(stderr: bool = False) -> Console:
    return Console(
        stderr=stderr,
        markup=False,
        highlight=False,
        emoji=False,
        soft_wrap=True,
    )


def say(*lines: str, stderr: bool = False) -> None:
    """Print text as it is, but for control characters, which could rewrite the terminal."""
    for line in lines:
        text = "".join(
            character
            if character.isprintable() or character == "\n"
            else repr(character)[1:-1]
            for character in line
        )
        console = _console(stderr)
        encoded = text.encode(console.encoding, "replace")
        console.print(encoded.decode(console.encoding))


class _Notes(logging.Handler):
    """Says the notes of a command on the terminal, each once however many variants share it."""

    def __init__(self) -> None:
        super().__init__()
        self._said = set[str]()

    def emit(self, record: logging.LogRecord) -> None:
        sentence = record.getMessage()
        if sentence not in self._said:
            self._said.add(sentence)
            say(sentence, stderr=True)


@contextlib.contextmanager
def session() -> Iterator[None]:
    """Bad input ends a command with its message, and no traceback."""
    log = logging.getLogger("dialaride")
    handler = _Notes()
    log.addHandler(handler)
    try:
        yield
    except InputError as error:
        say(str(error), stderr=True)
        raise typer.Exit(status_of(error)) from None
    except (InTheWay, WorkerLost) as error:
        say(str(InputError(*error.args)), stderr=True)
        raise typer.Exit(BAD_INPUT) from None
    except OSError as error:
        file = error.filename2 or error.filename or "a file"
        say(
            f"{file}: {error.strerror or error}",
            stderr=True,
        )
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        say(
            "This needs more memory than is free. Use a smaller area, or fewer requests.",
            stderr=True,
        )
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        say("Interrupted.", stderr=True)
        raise typer.Exit(INTERRUPTED) from None
    finally:
        log.removeHandler(handler)


@contextlib.contextmanager
def bar(description: str) -> Iterator[progress.Progress]:
    """A progress bar, on a terminal only. It pulses until it is first told a share."""
    console = _console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    shown = Progress(
        *columns,
        console=console,
        transient=True,
        refresh_per_second=4,
        disable=not console.is_terminal,
    )
    with shown:
        task = shown.add_task(description, total=None)
        # A full bar would stop its clock, though the step may have more to do.
        yield lambda share: shown.update(task, total=1, completed=min(share, 0.999))


@contextlib.contextmanager
def step(description: str) -> Iterator[None]:
    """A bar for work that tells its own progress."""
    with bar(description) as update, progress.listening(update):
        yield


def say_how_to_use(calibration: Path) -> None:
    say(
        f'To use the fit, put calibration = "{calibration.resolve().as_posix()}" at the top of a scenario.',
    )


def status_of(*errors: InputError) -> int:
    return (
        BROKEN_RULE
        if all(isinstance(error, BrokenRules) for error in errors)
        else BAD_INPUT
    )
