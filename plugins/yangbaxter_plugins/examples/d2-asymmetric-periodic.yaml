# The asymmetric D2 ring as the paper's M-bar: a lane hops at the rates exp(eta) and exp(-eta).
algebra: d2-asymmetric
sites: 4
parameters: {eta1: 0.3, eta2: 0.5}
boundary: periodic
