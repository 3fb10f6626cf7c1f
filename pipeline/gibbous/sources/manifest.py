"""Where a target's files are: the user's own, or those that `fetch` listed in a manifest."""

import glob
from pathlib import Path
from typing import Any

from gibbous.config.photometry import Photometry
from gibbous.errors import ConfigError, InputError
from gibbous.files import read_json, require_format, sha256, write_json

MANIFEST = "manifest.json"
_FORMAT = 1


def users_files(photometry: Photometry, root: Path) -> list[Path]:
    """Each file once, however often it is named."""
    found: dict[Path, Path] = {}
    for pattern in photometry.files or filter(None, [photometry.folded]):
        literal = root / Path(pattern).expanduser()
        names = glob.glob(str(Path(pattern).expanduser()), root_dir=root, recursive=True)  # noqa: PTH207
        paths = [literal] if literal.is_file() else sorted(root / name for name in names if (root / name).is_file())
        if not paths or (photometry.folded and len(paths) > 1):
            cause = "is a folder; add /*.fits" if literal.is_dir() else f"matches {len(paths) or 'no'} files"
            message = f"{pattern} {cause}. Paths are absolute, or relative to {root.resolve()}."
            raise ConfigError(message, "photometry", "files" if photometry.files else "folded")
        for path in paths:
            found.setdefault(path.resolve(), path)
    return list(found.values())


def write_manifest(folder: Path, request: Any, paths: list[Path], **more: Any) -> None:
    files = {path.name: sha256(path) for path in paths}
    write_json(folder / MANIFEST, {"format": _FORMAT, "request": request, "files": files, **more})


def read_manifest(folder: Path) -> dict[str, Any]:
    remedy = f"Run `gibbous fetch {folder.name}`."
    if not (folder / MANIFEST).exists():
        raise InputError(f"{folder}: holds no finished download or simulation. {remedy}")
    manifest = read_json(folder / MANIFEST)
    require_format(folder / MANIFEST, manifest.get("format"), _FORMAT)
    for name, expected in manifest["files"].items():
        if not (folder / name).is_file() or sha256(folder / name) != expected:
            raise InputError(f"{folder / name}: is missing, or has changed since it was fetched. {remedy}")
    return manifest
