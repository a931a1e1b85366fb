# Two models side by side: a twisted symmetric ring and an open totally asymmetric chain.
sites: 4
lanes:
  - {algebra: ssep, boundary: twisted}
  - {algebra: tasep, boundary: {kind: open, alpha: 0.3, beta: 0.8}}
