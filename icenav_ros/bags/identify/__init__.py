"""Fitting the model of a vessel to its recorded thrust and poses."""
