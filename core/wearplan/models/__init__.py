"""Turns evidence into lifetimes with their doubt. Nothing here knows of costs.

`fitted` is the way in, and `life` describes the result. Below them:

    one Weibull       sample, likelihood, weibull_likelihood, bayes; as a lifetime: weibull
    other forms       screen, forms, binned, importance, cause; as a lifetime: terms, ensemble
    within a part     modes, rates (the groups'), pattern
    between parts     families
"""
