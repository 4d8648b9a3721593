"""Whether this member is fit to work, and whether its records still suit its models."""

from pathlib import Path

from partyd.admin.doctor import examine
from partyd.admin.drift import ModelDrift, models_drift
from partyd.admin.finding import Finding
from partyd.config import PartyConfig


def findings(config_path: Path, seconds: float) -> list[Finding]:
    """What `doctor` prints. It takes the path, since a config that cannot be loaded is a finding too."""
    return list(examine(config_path, seconds))


def drift(config: PartyConfig) -> list[ModelDrift]:
    """What `check` says of each model. A helper has no records."""
    return list(models_drift(config)) if config.table else []
