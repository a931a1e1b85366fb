# The symmetric D2 ring with the flip twist, whose Bethe roots are the paper's Table 2.
algebra: d2-symmetric
sites: 4
boundary: twisted
