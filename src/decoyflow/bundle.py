"""Where the workflow and its resources lie, in a wheel or in a clone."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
ROOT = PACKAGE / "_bundle" if (PACKAGE / "_bundle").is_dir() else PACKAGE.parents[1]
RESOURCES = ROOT / "resources"
