"""Telegraphic multifractional Brownian motion: the package behind the book."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from tembm import datasets, prepare
from tembm._checks import DataWarning
from tembm.estimation.acvf import HurstACVF
from tembm.estimation.local import LocalHurst
from tembm.inference.classify.decision import classify
from tembm.inference.classify.verdict import Verdict
from tembm.inference.estimates import hurst_acvf, local_hurst, tamsd
from tembm.inference.fit.fitted import Fit
from tembm.inference.fit.procedure import fit
from tembm.inference.global_hurst import global_hurst
from tembm.inference.reconstruct.pipeline import reconstruct
from tembm.inference.reconstruct.reconstruction import Reconstruction
from tembm.inference.resampling import Finding
from tembm.model.ornstein_uhlenbeck import OrnsteinUhlenbeck
from tembm.model.random_hurst import RandomHurst
from tembm.model.telegraph import SmoothedTelegraph
from tembm.model.theory import covariance, msd, propagator
from tembm.readers.read_series import read_series
from tembm.readers.read_tracks import read_tracks
from tembm.simulation.ensemble import Paths, simulate

if TYPE_CHECKING:
    from tembm import display as display
    from tembm.display.sliders import explore

__version__ = "0.3.0"

# Notebooks of the first edition import the data sets under this name.
sys.modules["tembm.data.datasets"] = datasets

__all__ = [
    "DataWarning",
    "Finding",
    "Fit",
    "HurstACVF",
    "LocalHurst",
    "OrnsteinUhlenbeck",
    "Paths",
    "RandomHurst",
    "Reconstruction",
    "SmoothedTelegraph",
    "Verdict",
    "classify",
    "covariance",
    "datasets",
    "explore",
    "fit",
    "global_hurst",
    "hurst_acvf",
    "local_hurst",
    "msd",
    "prepare",
    "propagator",
    "read_series",
    "read_tracks",
    "reconstruct",
    "simulate",
    "tamsd",
]


def __getattr__(name: str) -> Any:
    # On demand, so that scripts that only compute load neither matplotlib nor ipywidgets.
    if name == "display":
        return importlib.import_module("tembm.display")
    if name == "explore":
        return importlib.import_module("tembm.display.sliders").explore
    raise AttributeError(f"module 'tembm' has no attribute {name!r}")
