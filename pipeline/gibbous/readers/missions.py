"""Facts about Kepler and TESS."""

from typing import NamedTuple


class Mission(NamedTuple):
    catalogue: str
    number_keyword: str
    segment: str
    quality_column: str
    bad_quality: int  # lightkurve's default bit mask
    time_offset: float
    first_light: float  # BJD
    exposures: dict[str, float]  # seconds


MISSIONS = {
    "Kepler": Mission(
        "KIC", "KEPLERID", "quarter", "SAP_QUALITY", 1130799, 2454833.0, 2454950.0, {"long": 1765.46, "short": 58.85}
    ),
    "TESS": Mission(
        "TIC", "TICID", "sector", "QUALITY", 17087, 2457000.0, 2458320.0, {"long": 1800, "short": 120, "fast": 20}
    ),
}

KEPLER_QUARTERS = (
    (120.54, 130.25), (131.51, 164.98), (169.52, 258.47), (260.22, 349.5), (352.38, 442.2), (443.49, 538.16),
    (539.45, 629.3), (630.18, 719.55), (735.36, 802.34), (808.52, 905.93), (906.85, 1000.27), (1001.21, 1098.33),
    (1099.41, 1182.02), (1182.74, 1273.06), (1274.14, 1371.32), (1373.49, 1471.14), (1472.1, 1557.96),
    (1559.23, 1591.0),
)  # fmt: skip
"""The first and last cadence of each, in BKJD."""


def mission_named(text: object) -> str:
    """The mission that a bandpass or a FITS keyword names, or ""."""
    return next((name for name in MISSIONS if name.lower() == str(text).strip().lower()), "")
