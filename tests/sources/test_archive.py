"""The real lightkurve and astroquery clients, against a stand-in for MAST."""

import logging

import pytest

from gibbous.errors import InputError
from gibbous.preparation.lightcurve import Prepared
from gibbous.sources.manifest import read_manifest
from gibbous.workflow import stages
from gibbous.workflow.settings import request_of
from support.servers import Mast, serving
from support.targets import add_target, settings, simulated_files

pytestmark = pytest.mark.xdist_group("archive")
STAR = 10666592
TWO_SECTORS = {"mission": "TESS", "cadence": "ffi"}


@pytest.fixture(scope="module")
def server():
    """astroquery reads its server's address once, when it is imported, so the clients here are made anew."""
    import astroquery.mast

    with (
        serving(Mast()) as stand_in,
        astroquery.mast.conf.set_temp("server", stand_in.url),
        pytest.MonkeyPatch.context() as patch,
    ):
        from astroquery.mast.discovery_portal import PortalAPI

        patch.setattr(PortalAPI, "MAST_REQUEST_URL", f"{stand_in.url}/api/v0/invoke")
        patch.setattr(PortalAPI, "COLUMNS_CONFIG_URL", f"{stand_in.url}/portal/Mashup/Mashup.asmx/columnsconfig")
        yield stand_in


@pytest.fixture
def mast(server, workspace, monkeypatch):
    import lightkurve

    lightkurve.search_lightcurve.cache_clear()
    server.__init__()
    monkeypatch.setenv("GIBBOUS_TIMEOUT", "1")
    add_target(workspace, "t")
    return server


def fetched(workspace):
    stages.fetch(workspace, "t")
    return list(read_manifest(workspace.data("t"), request_of(workspace, workspace.target("t"), 0)).files)


def test_a_finished_download_needs_no_network(mast, workspace, short_run):
    names = [mast.offer(path, STAR) for path in short_run]
    assert fetched(workspace) == names
    mast.requests.clear()
    assert fetched(workspace) == names
    assert not mast.requests


def test_one_product_a_sector_is_chosen_and_logged(mast, workspace, tmp_path, caplog):
    one, two = simulated_files(tmp_path, "wasp-18b", photometry__simulate={"mission": "TESS"})
    mast.offer(one, 100100828)
    mast.offer(one, 100100827, "QLP")
    mast.offer(one, 100100827, exposure=20)
    wanted = [mast.offer(one, 100100827), mast.offer(two, 100100827, exposure=100)]
    mast.offer(two, 100100827, "TASOC")
    add_target(workspace, "t", "wasp-18b", photometry__mast__sectors="1-3")
    with caplog.at_level(logging.INFO, "gibbous"):
        assert fetched(workspace) == wanted
    assert f"sector 1: chose {wanted[0]}, of 4 offered" in caplog.text
    stages.prepare(workspace, "t")
    record = Prepared.read(workspace.results("t", "lightcurve.fits")).curves[0].record
    assert record.segments == ["sector 1 (120 s)", "sector 2 (120 s)"]
    assert "sectors [3]" in record.notes[0]


@pytest.mark.parametrize("fault", ["cut", "short", "stall", 503])
def test_a_failed_download_is_tried_again(mast, workspace, short_run, fault):
    name = mast.offer(short_run[0], STAR)
    mast.faults = {name: [fault], "search": [503]}
    assert fetched(workspace) == [name]
    assert (workspace.data("t") / name).read_bytes() == mast.files[name]


@pytest.mark.parametrize(("fault", "cause"), [("short", "cut short"), ("stall", "stopped answering"), (503, "503")])
def test_retries_are_bounded_and_finished_files_are_kept(mast, workspace, short_run, fault, cause):
    first, second = (mast.offer(path, STAR) for path in short_run)
    mast.faults[second] = [fault] * 3
    with pytest.raises(InputError, match=f"KIC {STAR} .Kepler; long cadence.*{cause}.*To work offline"):
        fetched(workspace)
    assert [path.name for path in workspace.data("t").iterdir()] == [first]
    assert fetched(workspace) == [first, second]
    assert mast.requests.count(first) == 1


@pytest.mark.parametrize(("fault", "cause"), [("stall", "stopped answering"), (503, "503")])
def test_a_search_that_keeps_failing(mast, workspace, monkeypatch, fault, cause):
    monkeypatch.setenv("GIBBOUS_TIMEOUT", "0.15")
    mast.faults["search"] = [fault] * 3
    with pytest.raises(InputError, match=f"could not be searched: .*{cause}.*To work offline"):
        fetched(workspace)


@pytest.mark.parametrize(
    ("offer", "cause"),
    [(None, "found nothing"), ({"star": 7}, "only other stars"), ({"star": STAR, "really": 7}, "is of KIC 7")],
)
def test_nothing_or_a_neighbour(mast, workspace, short_run, offer, cause):
    if offer:
        mast.offer(short_run[0], **offer)
    with pytest.raises(InputError, match=f"t.yaml, line .*KIC {STAR} .*{cause}.*To work offline"):
        fetched(workspace)
    assert not list(workspace.data("t").glob("*"))


def test_a_download_that_was_damaged_later_is_fetched_again(mast, workspace, short_run):
    path = workspace.data("t") / mast.offer(short_run[0], STAR)
    fetched(workspace)
    path.write_bytes(path.read_bytes()[:9000])
    fetched(workspace)
    assert path.read_bytes() == mast.files[path.name]


def test_editing_one_dataset_downloads_no_other_again(mast, workspace, short_run, tmp_path):
    for path in (*short_run, *simulated_files(tmp_path, photometry__bandpass="tess", photometry__simulate=TWO_SECTORS)):
        mast.offer(path, STAR)
    fetched(workspace)
    kepler = settings()["photometry"]
    for sector in (1, 2):
        mast.requests.clear()
        tess = {
            "bandpass": "tess",
            "mast": {"target": f"TIC {STAR}", "mission": "TESS", "cadence": "ffi", "sectors": sector},
        }
        add_target(workspace, "t", photometry=[tess, kepler | {"name": f"renamed{sector}", "clip": 5 + sector}])
        stages.fetch(workspace, "t")
        assert [name[:10] for name in mast.requests if name != "search"] == [f"tess-s000{sector}"]
    mast.requests.clear()
    add_target(workspace, "t", photometry=[kepler, tess])
    stages.fetch(workspace, "t")
    assert not mast.requests
