"""Finished jobs, kept under their keys so that none is done twice."""

import json
from pathlib import Path
from typing import Any

from network.basics.storage import write_text
from scenarios.experiment.jobs import Data, Job


class Cache:
    """Keeps a runner's results in a folder, for later runs too, or else in memory."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._texts = dict[str, str]()
        self._written = set[str]()

    def fill(self, job: Job[Any]) -> bool:
        """Give a job its result. False if that is missing or damaged."""
        try:
            job.ending = job.unpack(json.loads(self._read(job)))
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return False
        job.reused = job.key not in self._written
        return True

    def _read(self, job: Job[Any]) -> str:
        if self._folder:
            return (self._folder / file_of(job)).read_text(encoding="utf-8")
        return self._texts[job.key]

    def keep(self, job: Job[Any], data: Data) -> None:
        if job.runs_users_code:
            return
        text = json.dumps({**job.about, **data})
        self._written.add(job.key)
        if self._folder:
            write_text(self._folder / file_of(job), text)
        else:
            self._texts[job.key] = text


def file_of(job: Job[Any]) -> str:
    return f"{job.SHELF}/{job.key}.json"
