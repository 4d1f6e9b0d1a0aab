"""Import paths of earlier releases, forwarded to where their modules are now."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "archives": "storage.archives",
    "compute": "runtime.workers",
    "downloads": "cli.downloads",
    "portable": "runtime.portable",
    "project": "storage.project",
    "pruning": "storage.pruning",
    "store": "storage.store",
    "tensorflow_runtime": "runtime.tensorflow",
    "terminal": "text.terminal",
    "versions": "storage.versions",
    "models.architectures": "models.networks.architectures",
    "models.compact_cnn": "models.networks.compact_cnn",
    "models.trainer": "models.networks.trainer",
    "models.calibration": "models.screening.calibration",
    "models.regressors": "models.screening.regressors",
    "models.screening_members": "models.screening.members",
    "models.stacking": "models.screening.stacking",
    "pipelines.configuration": "framework.configuration",
    "pipelines.hooks": "framework.hooks",
    "pipelines.preflight": "framework.preflight",
    "pipelines.wiring": "framework.registry",
}


class _Forwarder:
    """Both paths give the one module object, so registries and classes stay single."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, rest = name.partition(".")
        moved = package == "heart_kedro" and rest in MOVED
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        sys.modules[old] = import_module(f"heart_kedro.{MOVED[old.partition('.')[2]]}")


def forward_old_paths() -> None:
    sys.meta_path.append(_Forwarder())
