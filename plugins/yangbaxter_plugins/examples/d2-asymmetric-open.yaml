# The asymmetric D2 chain, with the reservoirs of the paper's Table 3.
algebra: d2-asymmetric
sites: 3
parameters: {eta1: 0.3, eta2: 0.5}
boundary:
  kind: open
  s1: 0.36
  s2: 0.52
  t1: 0.66
  t2: 0.81
  s1': -0.32 # primed values belong to site N, and are at most 0
  s2': -0.48
  t1': -0.56
  t2': -0.90
