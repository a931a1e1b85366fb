# Two species diffuse against each other: 1 is fed from the left, and 2 from the right.
algebra: multi-ssep
sites: 4
parameters: {species: 2}
boundary: {kind: open, alpha: [0.8, 0], gamma: 0.2, delta: [0, 0.6], beta: 0.4}
