"""The bimodal MDP of Lin et al. (2020), which only agents play."""
