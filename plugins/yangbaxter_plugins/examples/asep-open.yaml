# Asymmetric exclusion with all four boundary rates.
algebra: asep
sites: 6
parameters: {right: 1, left: 0.4}
boundary: {kind: open, alpha: 0.7, gamma: 0.1, beta: 0.5, delta: 0.2}
