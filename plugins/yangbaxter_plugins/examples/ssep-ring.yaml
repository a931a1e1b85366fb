# Symmetric exclusion on a half-filled ring.
algebra: ssep
sites: 6
boundary: periodic
sector: {particles: 3}
