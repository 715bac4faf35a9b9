"""Verdicts at a given size, each computed from every defect."""
