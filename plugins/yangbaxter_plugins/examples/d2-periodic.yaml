# The symmetric D2 ring, whose Bethe roots are the paper's Table 1.
algebra: d2-symmetric
sites: 4
boundary: periodic
