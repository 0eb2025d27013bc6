"""Fitting simulated studies, to see what a design can recover: parameters, the model, or an effect."""
