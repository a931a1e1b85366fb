# Symmetric exclusion between a dense reservoir and a dilute one.
algebra: ssep
sites: 6
boundary: {kind: open, alpha: 0.9, gamma: 0.2, beta: 0.7, delta: 0.1}
