"""Fingerprints of the part of a config that each stage depends on, so that it reruns only when that part changes."""

from gibbous.config.target import Target
from gibbous.files import digest, sha256
from gibbous.model.definition import Model
from gibbous.readers.responses import response_file
from gibbous.workflow.workspace import Workspace


def fetch_settings(workspace: Workspace, target: Target) -> str:
    photometry = target.photometry
    if photometry.mast:
        return digest(photometry.mast.model_dump(exclude_defaults=True))
    response = response_file(photometry.bandpass, workspace.root)
    band = sha256(response) if response and response.is_file() else photometry.bandpass
    truth = photometry.simulate and photometry.simulate.model_dump(exclude_defaults=True)
    return digest([truth, band, target.orbit, target.star.teff.value, target.star.rotation_period])


def prepare_settings(target: Target) -> str:
    return digest([target.photometry.model_dump(exclude_defaults=True), target.orbit, target.star.rotation_period])


def fit_settings(target: Target, model: Model) -> str:
    system = target.model_dump(exclude={"name", "models", "injections", "photometry"}, exclude_defaults=True)
    return digest([system, model.model_dump(exclude_defaults=True)])
