"""The few numbers that lead a report, a notebook's display and the end of `gibbous run`."""

from collections.abc import Iterator, Mapping
from typing import Any

from gibbous.model.quantities import split_name
from gibbous.report.estimates import Estimate

_HEADLINE = (
    "A_g",
    "q",
    "A_s",
    "eclipse_depth",
    "meridional_offset",
    "hotspot_latitude",
    "e_cos_omega",
    "T_day",
    "peak_offset",
    "ellipsoidal",
)


def _is_peak_of_unseen_light(name: str, rows: Mapping[str, Any]) -> bool:
    depth = name.replace("peak_offset", "eclipse_depth", 1)
    return split_name(name)[0] == "peak_offset" and rows[depth]["upper_limit"] is not None


def headline(summary: Mapping[str, Any]) -> dict[str, Estimate]:
    """Every dataset's eclipse, and the first dataset's of the rest."""
    rows = summary["parameters"]
    depths = [own for name in summary.get("datasets", ()) if (own := f"eclipse_depth_{name}") in rows] or [
        "eclipse_depth"
    ]
    names: list[str] = []
    for base in _HEADLINE:
        names += depths if base == "eclipse_depth" else [name for name in rows if split_name(name)[0] == base][:1]
    names = [name for name in names if not _is_peak_of_unseen_light(name, rows)]
    return {name: Estimate(**rows[name]) for name in names[: 3 + len(depths)]}


def as_text(summary: Mapping[str, Any]) -> Iterator[str]:
    """The headline and the warnings, line by line."""
    yield f"{summary['name']}, model {summary['model']}{', simulated data' if summary['simulated'] else ''}"
    estimates, finer = headline(summary), (summary.get("mapping") or {}).get("finer_errors", {})
    for name, estimate in estimates.items():
        marks = "".join(f"  ({mark})" for mark in estimate.marks)
        marks += f"  (± {finer[name]:.1f} if the planet has finer structure)" if name in finer else ""
        yield f"  {name:<{max(map(len, estimates))}}  {estimate} {estimate.unit}".rstrip() + marks
    for dataset, rows in summary.get("spectra", {}).items():
        yield f"  Those of {dataset} are its white curve's. Its {len(rows):,} channels are in spectrum-{dataset}.ecsv."
    yield from (f"Warning: {warning}" for warning in summary["warnings"])
