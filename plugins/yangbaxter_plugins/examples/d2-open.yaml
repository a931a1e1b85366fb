# The symmetric D2 chain with reservoirs, whose Bethe roots are the paper's Table 3.
algebra: d2-symmetric
sites: 3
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
