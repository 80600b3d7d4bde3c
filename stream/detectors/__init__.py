"""Causal detectors of cues and movement onsets."""

from .detector_set import DetectorSet

__all__ = ["DetectorSet"]
