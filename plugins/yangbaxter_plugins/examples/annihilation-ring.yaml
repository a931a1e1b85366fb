# Biased walkers on a ring. Two that meet annihilate, at the rate right + left.
algebra: annihilation
sites: 6
parameters: {right: 1, left: 0.4}
boundary: periodic
