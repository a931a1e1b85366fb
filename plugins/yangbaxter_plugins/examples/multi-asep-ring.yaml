# Two first-class particles (2) and one second-class particle (1) on a ring.
algebra: multi-asep
sites: 5
parameters: {species: 2, right: 1, left: 0.4}
boundary: periodic
sector: {n1: 1, n2: 2}
