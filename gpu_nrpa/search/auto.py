from .gnrpa import gnrpa as auto
