"""Scores, controls and reports for held-out data, and the latency benchmark."""
