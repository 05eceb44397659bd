"""The plan as one HTML file that needs no network."""

from .page import render, render_for

__all__ = ["render", "render_for"]
