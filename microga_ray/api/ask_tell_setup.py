"""The arguments of an ask-and-tell run, from which it is started again and again."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from microga_ray.api.options import RunOptions, make_plan
from microga_ray.api.warm_start import read_warm_start
from microga_ray.backends.warmup import compile_once
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.problem import Problem
from microga_ray.settings import SettingChanges
from microga_ray.storage.record import ASK_AND_TELL, Limits, RunRecord

if TYPE_CHECKING:
    from microga_ray.api.ask_tell_folder import AskTellFolder


@dataclass(frozen=True)
class AskTellSetup:
    problem: Problem
    options: RunOptions
    initial: Evaluations | None
    warnings: list[str]

    @classmethod
    def read(
        cls, problem: Problem, options: RunOptions, initial: Any, assume: Mapping[str, Any] | None
    ) -> Self:
        return cls(problem, options, *read_warm_start(problem, initial, assume))

    def record(self, earlier: RunRecord | None) -> RunRecord:
        record = self.options.record(self.problem, ASK_AND_TELL, earlier, self.warnings)
        record.limits = earlier.limits if earlier else Limits()  # for a later `optimize`
        record.screening = record.screening is not False
        return record

    def in_folder(self, output: str | os.PathLike[str]) -> "AskTellFolder":
        from microga_ray.api.ask_tell_folder import AskTellFolder  # noqa: PLC0415 - Arrow
        from microga_ray.storage.folder import Folder  # noqa: PLC0415

        folder = AskTellFolder(Folder(output), self.problem.region, self.initial, self.record)
        if not isinstance(self.options.algorithm, SettingChanges):
            # A wrong argument leaves no folder behind, and no one waits for a turn meanwhile.
            compile_once(make_plan(self.record(None)))
        return folder
