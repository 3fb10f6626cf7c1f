"""The few numbers that lead a report, a notebook's display and the end of `gibbous run`."""

from collections.abc import Iterator, Mapping
from typing import Any

from gibbous.model.measurement import REFLECTS_BELOW
from gibbous.model.naming import listed
from gibbous.report.estimates import Estimate
from gibbous.report.limits import FALSE_ALARM_LIMIT

_HEADLINE = (
    "A_g",
    "q",
    "A_s",
    "eclipse_depth",
    "apparent_albedo",
    "meridional_offset",
    "hotspot_latitude",
    "e_cos_omega",
    "T_day",
    "peak_time",
    "peak_offset",
    "ellipsoidal",
)
_OF_ECLIPSES = (
    "A_g",
    "eclipse_depth",
    "apparent_albedo",
    "meridional_offset",
    "hotspot_latitude",
    "e_cos_omega",
    "brightness_day",
    "temperature_ratio",
    "eclipse_shift",
)
"""In its place, for data that cover only eclipses."""


def day_side(summary: Mapping[str, Any]) -> str:
    """The quantity that stands for the day side's temperature.

    T_day is for the distance a, which an eccentric planet may be far from at its eclipse. brightness_day is seen there.
    """
    names, is_eccentric = summary["parameters"], (summary.get("orbit") or {}).get("eccentricity")
    return "brightness_day" if is_eccentric and "T_day" in names and "brightness_day" in names else "T_day"


def _depths(summary: Mapping[str, Any]) -> list[str]:
    """The names of the datasets' eclipse depths, with only the first of those that are one number."""
    rows = {name: summary["parameters"].get(f"eclipse_depth_{name}") for name in summary.get("datasets", ())}
    distinct = [name for name, row in rows.items() if row and name not in row.get("shared_by", ())[1:]]
    return [f"eclipse_depth_{name}" for name in distinct] or ["eclipse_depth"]


def _is_measured(summary: Mapping[str, Any], quantity: str, dataset: str) -> bool:
    """Whether it says something of the planet. `dataset` is empty for a quantity that has its plain name."""
    rows, suffix = summary["parameters"], f"_{dataset}" if dataset else ""
    if rows[quantity + suffix].get("mostly_prior"):
        return False
    if (
        quantity in ("peak_time", "peak_offset", "eclipse_shift")
        and rows["eclipse_depth" + suffix]["upper_limit"] is not None
    ):
        return False  # light that is not detected has no peak, and its eclipse no time
    datasets = summary.get("datasets", {})
    about: Mapping[str, Any] = datasets.get(dataset) or next(iter(datasets.values()), {})
    if quantity == "eclipse_shift":  # a deep eclipse's is only what is left after the dataset's offset
        chance = summary.get("detection", {}).get(dataset or next(iter(datasets), ""), {}).get("false_alarm", 0)
        return bool(about.get("sums_over_the_time")) and chance < FALSE_ALARM_LIMIT
    is_all_light = quantity in ("brightness_day", "temperature_ratio") and "T_day" not in rows
    return not (is_all_light and about["wavelength"] < REFLECTS_BELOW)  # which may be reflected


def headline(summary: Mapping[str, Any]) -> dict[str, Estimate]:
    """Every band's eclipse, and the first dataset's of the rest, by name. The summary may be of any release."""
    rows, datasets, depths = summary["parameters"], summary.get("datasets", {}), _depths(summary)
    are_eclipses = datasets and all(each.get("eclipses_only") for each in datasets.values())
    names: list[str] = []
    for each in _OF_ECLIPSES if are_eclipses else _HEADLINE:
        quantity = day_side(summary) if each == "T_day" else each
        own = {dataset: f"{quantity}_{dataset}" for dataset in datasets} | {"": quantity}
        dataset = next((dataset for dataset, name in own.items() if name in rows), None)
        if quantity == "eclipse_depth":
            names += depths
        elif dataset is not None and _is_measured(summary, quantity, dataset):
            names.append(own[dataset])
    return {name: Estimate(**rows[name]) for name in names[: 3 + len(depths)]}


def finer_errors(summary: Mapping[str, Any]) -> dict[str, float]:
    """By name, in degrees: a map's errors if the planet has finer structure, where those must be quoted too."""
    mapping = summary.get("mapping") or {}
    return mapping.get("finer_errors", {}) if mapping.get("needs_finer_errors", True) else {}


def _line(name: str, estimate: Estimate) -> str:
    remarks = [f"± {estimate.from_baseline} from the baseline"] * bool(estimate.from_baseline) + estimate.marks
    remarks += [f"one value for {listed(estimate.shared_by)}"] if estimate.shared_by else []
    return f"  {name}  {estimate} {estimate.unit}".rstrip() + "".join(f"  ({remark})" for remark in remarks)


def population_as_text(summary: Mapping[str, Any]) -> Iterator[str]:
    """Its results and its warnings, line by line."""
    what = f"{summary['quantity']} of {len(summary['planets'])} planets, model {summary['model']}"
    yield f"{summary['name']}: {what}{', simulated data' * summary['simulated']}"
    yield from (_line(name.ljust(len("spread")), Estimate(**row)) for name, row in summary["parameters"].items())
    yield from (f"Warning: {warning}" for warning in summary["warnings"])


def as_text(summary: Mapping[str, Any]) -> Iterator[str]:
    """The headline and the warnings, line by line."""
    yield f"{summary['name']}, model {summary['model']}{', simulated data' if summary['simulated'] else ''}"
    estimates, finer = headline(summary), finer_errors(summary)
    for name, estimate in estimates.items():
        more = f"  (± {finer[name]:.1f} if the planet has finer structure)" if name in finer else ""
        yield _line(name.ljust(max(map(len, estimates))), estimate) + more
    for dataset, found in summary.get("detection", {}).items():
        if summary["datasets"][dataset]["sums_over_the_time"]:
            yield (
                f"  The eclipse of {dataset} stands out by {found['sigma']:.1f}σ, allowing for the search over its "
                "time."
            )
    for dataset, rows in summary.get("spectra", {}).items():
        yield (
            f"  The results for {dataset} are from its white-light curve. Its {len(rows):,} channels are in "
            f"spectrum-{dataset}.ecsv."
        )
    yield from (f"Warning: {warning}" for warning in summary["warnings"])
