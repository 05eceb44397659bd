"""The plan as one HTML file that needs no network."""

from .page import render

__all__ = ["render"]
