"""Light curves from MAST: lightkurve searches, and each file is verified before it takes its name."""

import logging
import re
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import requests
from rich.console import Console
from rich.progress import Progress

from gibbous.config.observations import Mast
from gibbous.errors import ConfigError, InputError
from gibbous.files import replacing
from gibbous.readers.fitsfile import identity, read_fits
from gibbous.readers.missions import MISSIONS
from gibbous.sources.network import Unavailable, retrying, timeout

log = logging.getLogger(__name__)

AUTHORS = ("Kepler", "SPOC", "TESS-SPOC", "QLP")
"""In order of preference. The first three give PDCSAP flux."""
_SEARCH_PATIENCE = 10  # time-outs: a search of many quarters is slow, even when all is well


class Product(NamedTuple):
    star: int
    segment: int
    author: str
    exposure: float  # seconds, by the search table
    uri: str
    name: str


def _digits(text: object) -> int | None:
    found = re.fullmatch(r"(?i)\s*(?:kic|tic|kplr)?[\s-]*(\d+)\s*", str(text))
    return int(found[1]) if found else None


def _refusal(request: Mast, cause: str) -> ConfigError:
    mission = MISSIONS[request.mission]
    filters = [request.mission, f"{request.chosen_cadence} cadence"]
    filters += [f"{mission.segment}s {', '.join(map(str, request.segments))}"] if request.segments else []
    filters += [f"author {request.author}"] if request.author else []
    return ConfigError(
        f"{request.target} ({'; '.join(filters)}): {cause} Finished files are kept. To work offline, get the light "
        'curves some other way and replace `mast` with `files: ["mine/*.fits"]`.',
        "photometry",
        "mast",
    )


def _search_table(request: Mast) -> Any:
    with warnings.catch_warnings(action="ignore"):
        import lightkurve
        from astroquery.mast import Observations, conf

    # A quick knock tells a missing network from a slow search.
    retrying("Reaching MAST", lambda: requests.head(conf.server, timeout=timeout()), timeout())
    number, name = _digits(request.target), request.target

    def search() -> Any:
        if number is not None:
            exact = f"kplr{number:09d}" if request.mission == "Kepler" else str(number)
            # lightkurve would follow an empty answer with a search of the sky, which can only find other stars.
            if not Observations.query_criteria_count(target_name=exact, project=request.mission):
                return []
        target = name if number is None else f"{MISSIONS[request.mission].catalogue} {number}"
        return lightkurve.search_lightcurve(target, mission=request.mission).table

    return retrying("Searching MAST", search, _SEARCH_PATIENCE * timeout())


def _products(table: Any) -> list[Product]:
    """Nearest to the position searched first."""
    rows = sorted(table, key=lambda row: row["distance"] if "distance" in row.colnames else 0)
    return [
        Product(star, int(found[1]), str(row["author"]), float(row["exptime"]), str(row["dataURI"]), name)
        for row in rows
        if (star := _digits(row["target_name"])) is not None
        and (found := re.search(r"(\d+)$", str(row["mission"])))
        and re.fullmatch(r"\w[\w.+-]*\.fits(\.gz)?", name := str(row["productFilename"]))
    ]


def _cadence(exposure: float) -> str:
    return "fast" if exposure < 40 else "short" if exposure < 150 else "long"


def choose_products(products: Sequence[Product], request: Mast) -> list[Product]:
    """One product for each quarter or sector, of this star alone. Kepler's short cadence has one for each month."""
    star = _digits(request.target) or (products[0].star if products else None)
    authors = [author.lower() for author in ([request.author] if request.author else AUTHORS)]
    suitable = [
        product
        for product in products
        if product.star == star
        and product.author.lower() in authors
        and _cadence(product.exposure) == request.chosen_cadence
        and (not request.segments or product.segment in request.segments)
    ]
    if not suitable:
        offered = sorted({f"{p.author} at {_cadence(p.exposure)} cadence" for p in products if p.star == star})
        found = f"only {', '.join(offered)}" if offered else "only other stars" if products else "nothing"
        raise _refusal(request, f"the search found {found}. Check the catalogue number and the filters.")
    chosen: list[Product] = []
    for segment in sorted({product.segment for product in suitable}):
        rivals = sorted(
            {p for p in suitable if p.segment == segment}, key=lambda p: (authors.index(p.author.lower()), p.name)
        )
        months = request.mission == "Kepler" and request.chosen_cadence == "short"
        chosen += rivals if months else [[p for p in rivals if p.author == rivals[0].author][-1]]
        offered_here = sum(product.segment == segment for product in products)
        log.info(
            "%s %d: chose %s, of %d offered.", MISSIONS[request.mission].segment, segment, chosen[-1].name, offered_here
        )
    return chosen


def _verify(path: Path, product: Product, request: Mast) -> None:
    try:
        star = identity(read_fits(path))[2]
    except InputError:
        raise ValueError("the file came cut short or damaged") from None
    if _digits(star) != product.star:
        raise ValueError(
            f"the file is of {star or 'no star'}, not {MISSIONS[request.mission].catalogue} {product.star}"
        )


def _download(product: Product, request: Mast, path: Path) -> None:
    from astroquery.mast import conf

    url = f"{conf.server}/api/v0.1/Download/file"
    with replacing(path) as scratch, requests.get(url, {"uri": product.uri}, stream=True, timeout=timeout()) as reply:
        reply.raise_for_status()
        with scratch.open("wb") as file:
            file.writelines(reply.iter_content(1 << 16))
        _verify(scratch, product, request)


def _is_whole(path: Path, product: Product, request: Mast) -> bool:
    try:
        _verify(path, product, request)
    except ValueError:
        return False
    return True


def fetch(request: Mast, folder: Path) -> tuple[list[Path], list[str]]:
    """The files, and notes on them. Files that are already whole are not fetched again."""
    remedy = "Check the network and run again; on a slow one, raise GIBBOUS_TIMEOUT."
    try:
        products = choose_products(_products(_search_table(request)), request)
    except Unavailable as failure:
        raise _refusal(request, f"MAST could not be searched: {failure}. {remedy}") from None
    with Progress(console=Console(stderr=True)) as progress:
        for product in progress.track(products, description=f"Downloading {len(products)} files"):
            if not _is_whole(path := folder / product.name, product, request):
                try:
                    retrying(f"Downloading {product.name}", partial(_download, product, request, path))
                except Unavailable as failure:
                    raise _refusal(request, f"{product.name} could not be fetched: {failure}. {remedy}") from None
    missing = sorted(set(request.segments or ()) - {product.segment for product in products})
    notes = [f"MAST has no such light curve for {MISSIONS[request.mission].segment}s {missing}."] if missing else []
    return [folder / product.name for product in products], notes
