"""Sheets -> a mapping, with a reason for each choice."""
