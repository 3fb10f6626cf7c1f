"""For `make validate`: keeps what each passed test printed, so that a run that is stopped goes on where it was."""

import json
from pathlib import Path

import pytest
from benchmarks.calibration import code_digest

from gibbous.files import digest, sha256, write_json

SUPPORT = Path(__file__).parent


class Resuming:
    def __init__(self, folder, root):
        self.folder, self.root = folder, root
        self.code = digest([code_digest(every_layer=True), *map(sha256, sorted(SUPPORT.glob("*.py")))])

    def _key(self, test):
        """It changes with the code, and with the test's own file."""
        return digest([self.code, test.partition("@")[0], sha256(self.root / test.partition("::")[0])])

    def _path(self, test):
        return self.folder / self.code / f"{self._key(test)}.json"

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, config, items):
        passed = [item for item in items if self._path(item.nodeid).exists()]
        config.hook.pytest_deselected(items=passed)
        items[:] = [item for item in items if item not in passed]

    def pytest_runtest_logreport(self, report):
        if report.when == "call" and report.passed:
            write_json(
                self._path(report.nodeid),
                {"test": report.nodeid, "seconds": report.duration, "printed": report.capstdout},
            )

    def pytest_sessionfinish(self, session):
        if session.exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED and any((self.folder / self.code).glob("*.json")):
            session.exitstatus = pytest.ExitCode.OK

    def pytest_terminal_summary(self, terminalreporter):
        kept = {path: json.loads(path.read_text(encoding="utf-8")) for path in (self.folder / self.code).glob("*.json")}
        kept = [
            each
            for path, each in kept.items()
            if (self.root / each["test"].partition("::")[0]).exists() and path == self._path(each["test"])
        ]
        for each in sorted(kept, key=lambda each: each["test"]):
            if each["printed"].strip():
                terminalreporter.write_line(f"\n{each['test']} ({each['seconds']:.0f} s)\n{each['printed'].strip()}")
        minutes = sum(each["seconds"] for each in kept) / 60
        terminalreporter.write_line(f"\n{len(kept)} tests have passed on this code, in {minutes:.0f} minutes together.")
