# Asymmetric exclusion on a half-filled ring.
algebra: asep
sites: 6
parameters: {right: 1, left: 0.4}
boundary: periodic
sector: {particles: 3}
