"""The two-step task of Daw et al. (2011): a first choice leads to a state, where a second is rewarded or not."""
