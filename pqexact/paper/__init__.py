"""The statements, the ray prediction and the figures of Moslonka and Sekimoto, arXiv:2001.04842."""
