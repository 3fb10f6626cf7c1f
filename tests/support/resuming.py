"""For `make validate`: keeps what each test measured, so that a run that is stopped goes on where it was."""

import json
from pathlib import Path

import pytest
from benchmarks.calibration import code_digest

from gibbous.files import digest, read_json, sha256, write_json

SUPPORT = Path(__file__).parent


class Resuming:
    def __init__(self, folder, root):
        self.root, folder = root, folder.resolve()  # a test may change the directory
        self.folder = folder / digest([code_digest(every_layer=True), *map(sha256, sorted(SUPPORT.glob("*.py")))])
        self.seconds = 0.0  # of the present test's fixtures

    def _path(self, test):
        """It changes with the test's own file too."""
        source = self.root / test.partition("::")[0]
        return self.folder / f"{digest([test.partition('@')[0], source.exists() and sha256(source)])}.json"

    def _kept(self):
        outcomes = {path: read_json(path) for path in sorted(self.folder.glob("*.json"))}
        return [each for path, each in outcomes.items() if path == self._path(each["test"])]

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, config, items):
        done = {self._path(each["test"]) for each in self._kept() if each["passed"]}
        config.hook.pytest_deselected(items=[item for item in items if self._path(item.nodeid) in done])
        items[:] = [item for item in items if self._path(item.nodeid) not in done]

    def pytest_runtest_logreport(self, report):
        if hasattr(report, "node"):  # a worker has kept it already
            return
        if report.when == "setup":
            self.seconds = report.duration
        elif report.when == "call" and (not report.skipped or hasattr(report, "wasxfail")):
            outcome = {"test": report.nodeid, "passed": not report.failed, "seconds": self.seconds + report.duration}
            figures = dict(report.user_properties)  # as text, since some hold NaN
            write_json(self._path(report.nodeid), outcome | {"figures": figures, "failure": report.longreprtext})

    def pytest_sessionfinish(self, session):
        if session.exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED and self._kept():
            session.exitstatus = pytest.ExitCode.OK

    def pytest_terminal_summary(self, terminalreporter):
        from validation.tables import manuals_tables

        kept = self._kept()
        figures = {name: json.loads(text) for each in kept for name, text in each["figures"].items()}
        terminalreporter.write_line(manuals_tables(figures))
        passed, minutes = sum(each["passed"] for each in kept), sum(each["seconds"] for each in kept) / 60
        terminalreporter.write_line(
            f"On this code, {passed} of {len(kept)} tests passed, in {minutes:.0f} minutes together."
        )
