"""Turns evidence into lifetimes with their doubt. Nothing here knows of costs.

`fitted` is the way in, and `life` describes the result. Below them:

    one Weibull       sample, best_fit, weibull_likelihood, bayes; as a lifetime: weibull
    other forms       screen, forms, binned, importance, hazard; as a lifetime: hazard_sums, ensemble
    within a part     modes, rates (the groups'), pattern
    between parts     families
"""
