"""Chains with no last stage: classes, passages, stationary laws and rates."""
