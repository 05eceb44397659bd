"""Sheets and a mapping -> a problem. Nothing here decides what a header or a word means."""
