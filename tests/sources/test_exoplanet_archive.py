"""`gibbous new`, with the real astroquery client against a stand-in for the archive."""

import pytest

from gibbous.errors import InputError
from gibbous.sources.exoplanet_archive import write_config
from support.commands import gibbous
from support.servers import ExoplanetArchive, client_settings, serving

WASP_18 = {
    **{"pl_name": "WASP-18 b", "tic_id": "TIC 100100827", "st_teff": 6400, "st_tefferr1": 90, "st_tefferr2": -110},
    **{"st_rad": 1.23, "pl_orbper": 0.9414524, "pl_tranmid": 2458375.16985, "pl_ratror": 0.09749, "pl_ratdor": 3.512},
    **{"pl_imppar": 0.344, "pl_bmassj": 10.4, "pl_orbeccen": 0.005},
}
SPARSE = {"pl_name": "Kepler-0 b", "st_teff": 5000, "st_dens": 1.4, "pl_orbper": 3, "pl_orbeccen": 0.3}


@pytest.fixture
def archive():
    from astroquery.ipac.nexsci.nasa_exoplanet_archive import NasaExoplanetArchive, conf

    tables = {"pscomppars": [WASP_18, SPARSE], "keplernames": [{"kepler_name": "Kepler-0 b", "kepid": 123}]}
    with (
        serving(ExoplanetArchive(**tables)) as stand_in,
        conf.set_temp("url_tap", f"{stand_in.url}/TAP/"),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(NasaExoplanetArchive, "URL_TAP", conf.url_tap)
        yield stand_in


def test_a_new_config_is_valid_and_is_never_overwritten(archive, workspace, tmp_path):
    env = client_settings(tmp_path / "home", archive.url)
    assert "eccentric" not in gibbous(workspace, "new", "WASP-18 b", env=env)
    target = workspace.target("wasp-18b")
    assert (target.planet.period, target.planet.t0, target.star.teff.error) == (0.9414524, 2458375.16985, 100)
    assert target.photometry[0].mast.target == "TIC 100100827"
    with pytest.raises(InputError, match="exists"):
        write_config("wasp-18b", workspace.root / "configs")


def test_missing_values_and_an_eccentric_orbit_are_named(archive, workspace, caplog):
    content = write_config("Kepler-0 b", workspace.root / "configs").read_text()
    assert "planet.t0, planet.radius_ratio, planet.impact_parameter" in caplog.text
    assert "eccentricity of 0.3" in caplog.text
    assert "KIC 123," in content
    with pytest.raises(InputError, match=r"planet\.t0: is missing"):
        workspace.target("kepler-0b")


def test_a_name_stays_text_in_the_query(archive, workspace):
    with pytest.raises(InputError, match="no planet of this name"):
        write_config("Barnard's b", workspace.root / "configs")
    assert archive.queries[-1].strip().endswith("= 'barnard''s b'")
