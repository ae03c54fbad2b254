"""The finished points of a map, kept on disk as they arrive.

A journal's name is a digest of the job, so another scenario never sees it. An exact verdict is
taken back only if its certificate still checks and is about that very point.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

from pepcert import __version__
from pepcert.exact.errors import InputError
from pepcert.files.text import write_text
from pepcert.questions.bound import asked
from pepcert.questions.check import check
from pepcert.questions.map.worker import FEASIBLE, INFEASIBLE, SEARCH, Job, answer_from
from pepcert.statement.scenario import Scenario

MAP_FORMAT = 1


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def _path(out: Path, job: Job) -> Path:
    return out / "progress" / f"{_digest([MAP_FORMAT, astuple(job)])}.jsonl"


def is_begun(out: Path, job: Job) -> bool:
    return _path(out, job).is_file()


def is_from_a_release_with_one_class(out: Path, job: Job) -> bool:
    """Whether the job was begun by a release that took an unnamed class as the default one."""
    if not is_begun(out, job):
        return False
    with _path(out, job).open(encoding="utf-8", errors="replace") as file:
        try:
            return json.loads(file.readline()).get("search") is None
        except (ValueError, AttributeError):  # nothing tells its age
            return False


class Journal:
    def __init__(self, out: Path, scenario: Scenario, job: Job) -> None:
        self.out, self.scenario, self.job = out, scenario, job
        self.path = _path(out, job)
        self.name = self.path.stem
        self.stored: dict[str, dict[str, Any]] = {}
        if not self.path.is_file():
            header = {"format": MAP_FORMAT, "pepcert": __version__, "scenario": scenario.to_dict()}
            write_text(self.path, json.dumps(header | {"search": SEARCH}))
        with self.path.open(encoding="utf-8", errors="replace") as file:
            for line in file:
                try:
                    record = json.loads(line)
                    self.stored[self.key(record["point"])] = dict(record["answer"])
                except (ValueError, KeyError, TypeError):  # the header, or a line cut by a kill
                    continue

    def key(self, point: Mapping[str, str]) -> str:
        return _digest([self.name, point])

    def certificate(self, point: Mapping[str, str]) -> Path:
        return self.out / "certificates" / f"{self.key(point)}.json"

    def recall(self, point: Mapping[str, str]) -> dict[str, Any] | None:
        answer = self.stored.pop(self.key(point), None)
        if answer is None:
            return None
        is_negative = answer.get("verdict") in ("no-certificate", INFEASIBLE)
        if is_negative and answer.get("search") != SEARCH:
            return None
        if self.job.fast:
            return answer if answer.get("verdict") in (FEASIBLE, INFEASIBLE) else None
        return self._if_proved(point, answer)

    def _if_proved(self, point: Mapping[str, str], answer: dict[str, Any]) -> dict[str, Any] | None:
        try:
            result = check(self.certificate(point)).result
        except InputError:
            return None
        if result is None or result.certified_fraction is not None or result.rate is not None:
            return None
        wanted = replace(self.scenario.replace(**point), expect=None)
        if wanted.claim is not None:
            wanted, aim = asked(wanted)
            if (stored := result._claim.horizon) is None or stored.to_dict() != aim.to_dict():
                return None
            wanted = replace(wanted.as_written(), claim=None, lyapunov=result.scenario.lyapunov)
        elif result._claim.horizon:
            return None
        if wanted.lyapunov == "auto":
            wanted = replace(wanted, lyapunov=result.scenario.lyapunov)
        if result.scenario != wanted or result.verdict != answer.get("verdict"):
            return None
        return answer | answer_from(replace(result, reason=str(answer.get("reason", ""))))

    def keep(self, point: Mapping[str, str], answer: dict[str, Any]) -> None:
        if "certificate" in answer:
            write_text(self.certificate(point), answer["certificate"])
        brief = {
            key: value for key, value in answer.items() if key not in ("certificate", "summary")
        }
        try:
            with self.path.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps({"point": point, "answer": brief}))
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None
