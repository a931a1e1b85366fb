# The asymmetric D2 ring as the paper's M: each lane's rates in M-bar are divided by sinh(eta).
algebra: d2-asymmetric
sites: 4
parameters:
  right: [exp(0.3) / sinh(0.3), exp(0.5) / sinh(0.5)]
  left: [exp(-0.3) / sinh(0.3), exp(-0.5) / sinh(0.5)]
boundary: periodic
