"""What the temperatures owe to the star's light: a measured flux, a model star, or a black body."""

from collections.abc import Iterator

from gibbous.config.schema import error_of
from gibbous.model.keys import Key
from gibbous.model.measurement import REFLECTS_BELOW, Measurement
from gibbous.physics.stars import TEFF_RANGE, WAVELENGTH_RANGE, star_ratio
from gibbous.sampling.result import Fit

_BEYOND = 0.05  # of a band's response
_M_DWARF = 3900  # K
_FAR_FROM_THE_MODEL = 0.25  # of its flux: more than an error of Teff and of the model would give together
_ASK = "Give the star's measured flux density as the dataset's star_flux, with star.distance and star.radius."


def _bands(fit: Fit) -> list[Measurement]:
    """One measurement for each, if the fit has temperatures."""
    if not any(key.quantity in ("brightness_day", "T_day") for key in fit.posterior):
        return []
    return [each for each in fit.inputs.joint.measurements if each.band == each.name]


def _over_the_model(fit: Fit, band: Measurement) -> float:
    return band.star_ratio / float(star_ratio("model", fit.inputs.target.star.teff.value, band.bandpass))


def _is_beyond_the_models(band: Measurement) -> bool:
    wavelength, weight = band.bandpass.bins
    is_beyond = (wavelength < WAVELENGTH_RANGE[0]) | (wavelength > WAVELENGTH_RANGE[1])
    return bool(weight[is_beyond].sum() > _BEYOND * weight.sum())


def doubts_on_the_star(fit: Fit) -> Iterator[str]:
    """Warnings: a model star where there are no models, and a measured one that is far from them."""
    star, bands = fit.inputs.target.star, _bands(fit)
    modelled = [band for band in bands if not band.star_flux and star.spectrum == "model"]
    if modelled and not TEFF_RANGE[0] <= star.teff.value <= TEFF_RANGE[1]:
        yield (
            f"The model stars cover {TEFF_RANGE[0]:,} to {TEFF_RANGE[1]:,} K, so this one is taken to differ from a "
            f"black body as the nearest of them does. That can bias the planet's temperatures. {_ASK}"
        )
    for band in filter(_is_beyond_the_models, modelled):
        yield (
            f"The model stars cover {WAVELENGTH_RANGE[0]} to {WAVELENGTH_RANGE[1]} µm. Where the band of {band.name} "
            "goes beyond, the star is taken to differ from a black body as it does at the nearer end. That can bias "
            f"the planet's temperatures. {_ASK}"
        )
    for band in (band for band in bands if band.star_flux):
        ratio = _over_the_model(fit, band)
        if abs(ratio - 1) > _FAR_FROM_THE_MODEL:
            yield (
                f"The star_flux of {band.name} makes the star {ratio:.2f} times as bright as a model star of "
                f"{star.teff.value:,.0f} K, and the planet's temperatures rest on it. Check that it is this star's "
                "whole flux in this band, without any neighbour's, and check star.distance, star.radius and star.teff."
            )


def _taken_as_exact(fit: Fit, band: Measurement) -> list[str]:
    """The config's keys that enter the temperature ratio in this band, and have no error."""
    star, moving = fit.inputs.target.star, fit.posterior
    has_error = {"star.teff": Key("teff") in moving}
    has_error |= {f"planet.{name}": Key(name) in moving for name in ("radius_ratio", "a_over_rstar")}
    if band.star_flux and star.distance:
        has_error["star_flux"] = bool(band.star_flux.error)
        has_error |= {"star.distance": bool(star.distance.error), "star.radius": bool(error_of(star.radius))}
    return [key for key, is_unsure in has_error.items() if not is_unsure]


def notes_on_the_star(fit: Fit) -> Iterator[str]:
    star, bands = fit.inputs.target.star, _bands(fit)
    if star.spectrum == "black-body" and not all(band.star_flux for band in bands):
        yield "The star is modelled as a black body. A real star is about 10 % fainter in the infrared."
    for band in (band for band in bands if band.star_flux):
        yield (
            f"In the band of {band.name}, the star's light comes from star_flux, star.distance and star.radius. It is "
            f"{_over_the_model(fit, band):.2f} times a model star's."
        )
    infrared = [band for band in bands if not band.limit and band.bandpass.mean_wavelength > REFLECTS_BELOW]
    if star.spectrum == "model" and star.teff.value < _M_DWARF and not all(band.star_flux for band in infrared):
        yield (
            "The temperatures rest on a model star, which is poor for M dwarfs. Their uncertainties do not include "
            f"the error of that model. {_ASK}"
        )
    exact = dict.fromkeys(key for band in infrared for key in _taken_as_exact(fit, band))
    if exact and fit.first("temperature_ratio"):
        yield (
            f"The error bar of temperature_ratio leaves out the uncertainty in {', '.join(exact)}. To include it, "
            "write `value ± error` in the config."
        )
