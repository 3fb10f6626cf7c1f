import pytest

from support.servers import Both, serving


@pytest.fixture(scope="package")
def server():
    """astroquery reads its servers' addresses once, when it is imported, so they are replaced in its classes too."""
    import astroquery.mast
    from astroquery.ipac.nexsci.nasa_exoplanet_archive import NasaExoplanetArchive, conf
    from astroquery.mast.discovery_portal import PortalAPI

    with (
        serving(Both()) as stand_in,
        astroquery.mast.conf.set_temp("server", stand_in.url),
        conf.set_temp("url_tap", f"{stand_in.url}/TAP/"),
        conf.set_temp("url_aliaslookup", f"{stand_in.url}/aliaslookup?objname="),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(PortalAPI, "MAST_REQUEST_URL", f"{stand_in.url}/api/v0/invoke")
        patch.setattr(PortalAPI, "COLUMNS_CONFIG_URL", f"{stand_in.url}/portal/Mashup/Mashup.asmx/columnsconfig")
        patch.setattr(NasaExoplanetArchive, "URL_TAP", conf.url_tap)
        yield stand_in


@pytest.fixture
def archives(server, monkeypatch):
    import lightkurve

    lightkurve.search_lightcurve.cache_clear()
    server.__init__()
    monkeypatch.setenv("GIBBOUS_TIMEOUT", "0.5")
    return server
