# Two species between integrable ends. Site 1 exchanges 1 with 2, and site N exchanges 0 with 2.
algebra: multi-asep
sites: 4
parameters: {species: 2, right: 1, left: 0.4}
boundary: {kind: open, alpha: 0.7, gamma: 0.12, left_below: 1, beta: 0.8, delta: 0.2}
