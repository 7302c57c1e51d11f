"""Keeps the modules and names of earlier releases importable at their old paths."""

import pkgutil
import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from rhocube.errors import warn

# Under `rhocube`, each old path and its new one: a module, or "module:name" for a name inside one.
_PATHS = {
    "api.atmospheres.barometric_altitude": "api.atmospheres.reference:barometric_altitude",
    "api.atmospheres.reference_atmosphere": "api.atmospheres.reference:reference_atmosphere",
    "api.atmospheres.seasonal_atmosphere": "api.atmospheres.reference:seasonal_atmosphere",
    "api.atmospheres.standard_atmosphere": "api.atmospheres.reference:standard_atmosphere",
    "api.atmospheres.to_geometric_altitude": "api.atmospheres.reference:to_geometric_altitude",
    "api.atmospheres.to_geopotential_height": "api.atmospheres.reference:to_geopotential_height",
    "api.calibration": "api.accuracy.calibration",
    "api.column": "api.evaluation.lower_atmosphere",
    "api.computed": "api.density.lazy_arrays",
    "api.cube": "api.density.cube",
    "api.cube.MAX_CELLS": "api.evaluation.evaluation:MAX_CELLS",
    "api.density.density": "api.density.points:density",
    "api.density.drivers": "api.density.points:drivers",
    "api.density.quality_labels": "api.density.points:quality_labels",
    "api.evaluation.Evaluation": "api.evaluation.evaluation:Evaluation",
    "api.evaluation.checked_given": "api.evaluation.given:checked_given",
    "api.export": "api.products.export",
    "api.flight": "api.tracks.along_track",
    "api.labelled": "api.evaluation.labelling",
    "api.models": "api.evaluation.models",
    "api.p835_maps": "api.atmospheres.p835_maps",
    "api.products.open_product": "api.products.opening:open_product",
    "api.sampling": "api.products.sampling",
    "api.scoring": "api.accuracy.scoring",
    "api.spans": "formats.spans",
    "api.subsets": "api.products.subsets",
    "api.track": "api.tracks.fly_through",
    "api.virtual": "api.density.virtual",
    "api.virtual.MAX_STEPS": "api.density.virtual_cube:MAX_STEPS",
    "cli.commands.pictures": "cli.commands.plots",
    "cli.sources": "cli.product_flags",
    "extras": "model.support.extras",
    "flows.embedded_server.prefect_home": "flows.database:prefect_home",
    "model.arrays": "model.numerics.arrays",
    "model.bounds": "model.cubes.bounds",
    "model.column": "model.density.column",
    "model.column.Column": "model.density.column:BlendedModel",
    "model.deviations": "model.density.gost1984_limits",
    "model.diurnal": "model.density.diurnal",
    "model.drivers": "model.indices.drivers",
    "model.earth": "model.geometry.earth",
    "model.elementary": "model.numerics.float64_math",
    "model.ephemeris": "model.orbits.ephemeris",
    "model.frames": "model.orbits.frames",
    "model.gaps": "model.indices.gaps",
    "model.gost": "model.density.gost_common",
    "model.gost1984": "model.density.gost1984",
    "model.gost2004": "model.density.gost2004",
    "model.gost4401": "model.atmospheres.gost4401",
    "model.grid": "model.cubes.grid",
    "model.interpolation": "model.cubes.interpolation",
    "model.kp": "model.indices.kp",
    "model.msis": "model.density.msis",
    "model.orbit_means": "model.orbits.orbit_means",
    "model.p835": "model.atmospheres.p835",
    "model.p835_sites": "model.atmospheres.p835_sites",
    "model.p835_synthetic": "model.atmospheres.p835_synthetic",
    "model.power": "model.numerics.float32_power",
    "model.quality": "model.indices.quality",
    "model.series": "model.indices.series",
    "model.statistics": "model.cubes.statistics",
    "model.statistics.Profiles": "model.cubes.statistics:MapStatistics",
    "model.storms": "model.indices.storms",
    "model.sun": "model.geometry.sun",
    "model.timescales": "model.geometry.timescales",
    "model.track": "model.orbits.track",
    "model.vectors": "model.numerics.vectors",
    "model.windows": "model.indices.windows",
    "plots.snapshots": "plots.maps",
    "plots.sources": "plots.data",
    "plots.spans": "plots.time_series",
    "production.days.Batch": "production.days:DayBatch",
    "settings.sources": "settings.loading",
    "storage.calibration": "formats.calibration",
    "storage.feeds": "formats.feeds",
    "storage.feeds.celestrak": "formats.feeds.celestrak",
    "storage.feeds.client": "ingest.client",
    "storage.feeds.gfz": "formats.feeds.gfz",
    "storage.feeds.intake": "ingest.intake",
    "storage.feeds.ledger": "ingest.request_log",
    "storage.feeds.nrcan": "formats.feeds.nrcan",
    "storage.feeds.providers": "ingest.providers",
    "storage.feeds.recognise": "formats.feeds.recognise",
    "storage.feeds.report": "ingest.report",
    "storage.feeds.rows": "formats.feeds.rows",
    "storage.feeds.swpc": "formats.feeds.swpc",
    "storage.indices.kp_notation": "formats.kp_notation",
    "storage.indices.merge": "model.indices.merge",
    "storage.indices.rebuild": "ingest.rebuild_history",
    "storage.indices.scenario": "formats.scenario",
    "storage.indices.snapshot": "model.indices.snapshot",
    "storage.indices.values": "model.indices.values",
    "storage.ingest": "ingest.run",
    "storage.measurements": "formats.measurements",
    "storage.mesh": "formats.mesh",
    "storage.netcdf": "formats.netcdf",
    "storage.orbits": "formats.orbits",
    "storage.orbits.ccsds": "formats.orbits.ccsds",
    "storage.orbits.elements": "formats.orbits.elements",
    "storage.orbits.oem": "formats.orbits.oem",
    "storage.orbits.omm": "formats.orbits.omm",
    "storage.orbits.satellites": "formats.orbits.satellites",
    "storage.orbits.sp3": "formats.orbits.sp3",
    "storage.orbits.span": "formats.orbits.time_steps",
    "storage.orbits.states": "formats.orbits.states",
    "storage.orbits.tle": "formats.orbits.tle",
    "storage.satellite": "formats.satellite",
    "storage.tables": "formats.tables",
    "storage.tables.cells": "formats.cells",
    "storage.tables.clock": "formats.tables.time_column",
    "storage.tables.dates": "formats.dates",
    "storage.tables.delimited": "formats.tables.delimited",
    "storage.tables.kept": "formats.tables.extra_columns",
    "storage.tables.layout": "formats.tables.dialect",
    "storage.tables.names": "formats.tables.names",
    "storage.tables.numbers": "formats.tables.numbers",
    "storage.tables.positions": "formats.tables.positions",
    "storage.tables.sources": "formats.tables.opening",
    "storage.tables.table": "formats.tables.table",
    "storage.tables.writer": "formats.tables.writer",
    "text": "formats.text",
    "times": "formats.times",
}
MOVED = {f"rhocube.{old}": f"rhocube.{new}" for old, new in _PATHS.items()}
_OLD_PARENTS = {old.rpartition(".")[0] for old in MOVED}


def install() -> None:
    """Put the aliases in force. Nothing is imported until an old path is asked for."""
    sys.meta_path.insert(0, _Finder())
    _offer_old_names(sys.modules["rhocube"], "rhocube")


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MOVED and ":" not in MOVED[name]:
            return ModuleSpec(name, _AliasLoader(name, MOVED[name]))
        if name not in _OLD_PARENTS:
            return None
        # This module stayed where it was, but something has left it.
        spec = PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _ParentLoader(name, spec.loader.path)
        return spec


class _AliasLoader(SourceFileLoader):
    """Gives the new module itself, so that no class or cache exists twice."""

    def exec_module(self, module: ModuleType) -> None:
        moved = sys.modules[self.name] = _resolve(self.name)
        if self.name in _OLD_PARENTS:
            _offer_old_names(moved, self.name)


class _ParentLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _offer_old_names(module, self.name)


def _offer_old_names(module: ModuleType, old_path: str) -> None:
    vars(module)["__getattr__"] = partial(_old_name, old_path, vars(module).get("__getattr__"))


def _old_name(module_path: str, own_getattr: Any, name: str) -> Any:
    path = f"{module_path}.{name}"
    if path not in MOVED:
        if own_getattr:
            return own_getattr(name)
        raise AttributeError(f"module {module_path!r} has no attribute {name!r}")
    return _resolve(path) if ":" in MOVED[path] else import_module(path)


def _resolve(old: str) -> Any:
    warn(f"{old} has moved to {MOVED[old].replace(':', '.')}", DeprecationWarning)
    return pkgutil.resolve_name(MOVED[old])
