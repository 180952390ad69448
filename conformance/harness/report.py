"""The results, by area, as text for a terminal and as Markdown."""

import sys
from collections import Counter
from dataclasses import dataclass

import pytest

_OUTCOMES = ("passed", "failed", "skipped")


@dataclass(frozen=True)
class Result:
    area: str
    case: str
    source: str
    rule: str
    outcome: str
    expected: str = ""
    actual: str = ""  # for a skipped case, why


class Report:
    """A pytest plugin that keeps one `Result` a case."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.left_behind: list[str] = []
        self._results: dict[str, Result] = {}

    @property
    def results(self) -> list[Result]:
        return sorted(self._results.values(), key=lambda result: (result.area, result.case))

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.when == "teardown":
            self.left_behind += [str(v) for k, v in report.user_properties if k == "left behind"]
        if report.passed and report.when != "call":
            return
        about = {name: str(value) for name, value in report.user_properties}
        actual = getattr(report, "actual", report.longreprtext)
        if isinstance(report.longrepr, tuple):
            actual = report.longrepr[2].removeprefix("Skipped: ")
        self._results[report.nodeid] = Result(
            about.get("area", "Unknown"),
            report.nodeid.partition("::")[2].removeprefix("test_"),
            about.get("source", ""),
            about.get("rule", ""),
            report.outcome,
            _one_line(getattr(report, "expected", "")),
            _one_line(actual),
        )
        if sys.stderr.isatty():
            print(f"\r{len(self._results)} cases run\r", end="", file=sys.stderr)

    def having(self, outcome: str) -> list[Result]:
        return [result for result in self.results if result.outcome == outcome]

    def text(self) -> str:
        lines = [self.title, ""]
        for result in self.having("failed"):
            lines += [
                f"FAILED {result.area}: {result.case}",
                f"  rule      {result.rule} ({result.source})",
                f"  expected  {result.expected}",
                f"  actual    {result.actual}",
                "",
            ]
        table = self._table()
        width = max(len(row[0]) for row in table)
        lines += [row[0].ljust(width) + "".join(cell.rjust(9) for cell in row[1:]) for row in table]
        return "\n".join([*lines, "", *self._notes()]).rstrip() + "\n"

    def markdown(self) -> str:
        lines = [f"# {self.title}", "", *_markdown_table(self._table())]
        failures = [
            [r.area, r.case, f"{r.rule} ({r.source})", r.expected, r.actual]
            for r in self.having("failed")
        ]
        if failures:
            heading = ["Area", "Case", "Rule", "Expected", "Actual"]
            lines += ["", "## Failures", "", *_markdown_table([heading, *failures])]
        lines += ["", *(f"- {note}" for note in self._notes())]
        return "\n".join(lines).rstrip() + "\n"

    def _table(self) -> list[list[str]]:
        counts: dict[str, Counter[str]] = {}
        for result in self.results:
            counts.setdefault(result.area, Counter())[result.outcome] += 1
        counts["All"] = sum(counts.values(), Counter())
        rows = [[area, *(str(count[o]) for o in _OUTCOMES)] for area, count in counts.items()]
        return [["Area", *map(str.title, _OUTCOMES)], *rows]

    def _notes(self) -> list[str]:
        reasons = Counter(result.actual for result in self.having("skipped"))
        skipped = [f"{count} skipped: {reason}" for reason, count in reasons.items()]
        return skipped + [f"Could not remove {_one_line(bucket)}" for bucket in self.left_behind]


def _one_line(text: str) -> str:
    """What a server said, made safe for a terminal and short enough for a table."""
    line = "".join(c if c.isprintable() else " " for c in text)
    return line if len(line) <= 400 else f"{line[:200]} ... {line[-195:]}"


def _markdown_table(rows: list[list[str]]) -> list[str]:
    escapes = str.maketrans({"|": "\\|", "<": "&lt;", "*": "\\*", "`": "\\`"})
    lines = ["| " + " | ".join(cell.translate(escapes) for cell in row) + " |" for row in rows]
    return [lines[0], "|---" * len(rows[0]) + "|", *lines[1:]]
