"""Makes Snakemake follow the contents of files, where it would follow their dates.

Snakemake also keeps each job's settings, but as they were when the run began, and only in the folder `.snakemake`.
"""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gibbous.errors import InputError


def running_workflow() -> Any:
    """Snakemake's, or None outside it. No Snakefile hands it over."""
    return getattr(sys.modules.get("snakemake.workflow"), "workflow", None)


class Reruns:
    """Forces the jobs whose results are stale. Use it from input functions, which run while the jobs are planned."""

    def __init__(self) -> None:
        self._workflow = running_workflow()
        self._is_current: dict[str, bool] = {}

    def check(self, rule: str, outputs: Sequence[str], find_change: Callable[[], str]) -> bool:
        """Whether the job is known not to be needed. If `find_change` finds one, the job is forced.

        A result that cannot be read is left to Snakemake. So is all within a cluster's job, which was already chosen.
        """
        if self._workflow is None or not self._workflow.is_main_process:
            return False
        if outputs[0] not in self._is_current:
            self._is_current[outputs[0]] = self._check(rule, outputs, find_change)
        return self._is_current[outputs[0]]

    def _check(self, rule: str, outputs: Sequence[str], find_change: Callable[[], str]) -> bool:
        dag = self._workflow.dag
        if any(forced.name == rule for forced in dag.forcerules) or not dag.forcefiles.isdisjoint(outputs):
            return False
        try:
            change = find_change()
        except InputError:
            return False
        if change:
            print(f"{outputs[0]} is stale, as {change}.", file=sys.stderr)
            dag.forcefiles.update(outputs)
        return not change and all(Path(output).exists() for output in outputs)


def whatever_their_dates(paths: Sequence[str]) -> list[str]:
    """Inputs that are no reason to run a job, however new they seem."""
    from snakemake.io import ancient

    return [ancient(path) for path in paths]
