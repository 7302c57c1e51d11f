"""The flow that imports the maps of ITU-R P.835-7, Annex 3."""

from typing import NamedTuple

from prefect import flow

from rhocube.flows.progress import show_progress
from rhocube.storage.p835.conversion import Conversion
from rhocube.tasks.p835 import convert_map


class ImportSummary(NamedTuple):
    """What one run did."""

    target: str
    converted: int
    kept: int

    def lines(self) -> list[str]:
        return [f"{self.target}: {self.converted} files converted, {self.kept} already there"]


@flow(name="rhocube p835 import", flow_run_name="import {target}", persist_result=False)
def import_p835(sources: list[str], target: str) -> ImportSummary:
    """Convert parts to one Zarr store. After a crash, a second run does only what is left.

    Args:
        sources: Folders or zips, each of one part or of several.
        target: The folder of the new store.
    """
    conversion = Conversion.checked(sources, target)
    with conversion.started() as files:
        with show_progress("Converting", len(files)) as advance:
            for file in files:
                convert_map(conversion, file)
                advance(1)
        total = conversion.publish()
    return ImportSummary(str(conversion.target), len(files), total - len(files))
