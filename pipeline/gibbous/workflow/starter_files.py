"""The files that a new workspace starts with."""

from pathlib import Path

from gibbous.files import replacing

_PATTERNS = ("Snakefile", "configs/*.yaml", "models/*.yaml", "profiles/*/*.yaml", "data/README.md", "results/README.md")


def starter_folder() -> Path:
    """A wheel carries them, and a checkout has them at its top."""
    package = Path(__file__).parents[1]
    return package / "starter" if (package / "starter").is_dir() else package.parents[1]


def lay_out(directory: Path) -> tuple[int, int]:
    """Returns how many files were written, and how many were already there."""
    source = starter_folder()
    files = {directory / path.relative_to(source): path for pattern in _PATTERNS for path in source.glob(pattern)}
    missing = [path for path in files if not path.exists()]
    for path in missing:
        with replacing(path) as scratch:
            scratch.write_bytes(files[path].read_bytes())
    return len(missing), len(files) - len(missing)
