"""A blocked Metropolis-within-Gibbs sampler for the population model, which needs no gradient.

Given the population, people are independent, so each is moved with proposals learnt for that person (`people`,
`mixture`, `plateaus`). The population is then moved twice over: with people held still, and with people carried along
(`population`, `flows`, `ridges`). `sweep` joins the moves, and `run` warms chains up and lengthens them as `stopping`
says.
"""
