"""The store of observations: element sets and measured densities, with their arrival times."""

from rhocube.storage.observations.access import (
    held_files,
    last_change,
    list_files,
    load_observations,
)
from rhocube.storage.observations.catalogue import CATALOGUE, HeldFile, observation_folder

__all__ = [
    "CATALOGUE",
    "HeldFile",
    "held_files",
    "last_change",
    "list_files",
    "load_observations",
    "observation_folder",
]
