"""Where the shipped data (rigs, profiles, procedures) is, in a wheel or in a checkout."""

from pathlib import Path

_ROOT = Path(__file__).resolve().parent.parent
_INSTALLED = _ROOT / "anchorwatch_config"
CONFIG = _INSTALLED if _INSTALLED.is_dir() else _ROOT / "config"


def shipped(folder: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted((CONFIG / folder).glob("*.toml"))}
