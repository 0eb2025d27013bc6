"""A blocked Metropolis-within-Gibbs sampler for the population model, whose sweeps need no gradient.

Given the population, people are independent, so each is moved with proposals learnt for that person. The population is
then moved with people held still, and with people carried along. `moves` has the moves and `sweep` their
order. `adaptation` learns the proposals, and `rounds` warms chains up and lengthens them as `stopping` says.
"""
