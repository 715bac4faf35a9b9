"""Walks in symbols: their martingales, moments and exits, for every size and time at once."""
