# Totally asymmetric exclusion in its low-density phase.
algebra: tasep
sites: 6
boundary: {kind: open, alpha: 0.3, beta: 0.8}
