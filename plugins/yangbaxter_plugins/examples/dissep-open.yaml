# Symmetric exclusion between two reservoirs, with pairs made and destroyed at the rate lambda^2.
algebra: dissep
sites: 6
parameters: {lambda: 0.6}
boundary: {kind: open, alpha: 0.9, gamma: 0.1, beta: 0.7, delta: 0.2}
