"""Bayesian Weibull lifetimes, replacement ages and spares."""
