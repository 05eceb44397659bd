"""Batched playouts and adapt, for people who write their own search in Python."""

from .batch import Batch, MoveSequence
from .playout_engine import PlayoutEngine
from .policy import Policy

__all__ = ["Batch", "MoveSequence", "PlayoutEngine", "Policy"]
