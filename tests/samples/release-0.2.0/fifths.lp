\ Five warehouses each hold a fifth of the stock, and four shops each take a quarter.
\ The fifths were computed in float64, and are written here to 18 digits.
Minimize
 cost: 0.25 x11 + 0.5 x12 + 0.75 x13 + 1 x14
  + 0.05 x21 + 0.3 x22 + 0.55 x23 + 0.8 x24
  + 0.15 x31 + 0.1 x32 + 0.35 x33 + 0.6 x34
  + 0.35 x41 + 0.1 x42 + 0.15 x43 + 0.4 x44
  + 0.55 x51 + 0.3 x52 + 0.05 x53 + 0.2 x54
Subject To
 warehouse1: x11 + x12 + x13 + x14 = 0.200000000000000011
 warehouse2: x21 + x22 + x23 + x24 = 0.200000000000000011
 warehouse3: x31 + x32 + x33 + x34 = 0.200000000000000011
 warehouse4: x41 + x42 + x43 + x44 = 0.200000000000000011
 warehouse5: x51 + x52 + x53 + x54 = 0.200000000000000011
 shop1: x11 + x21 + x31 + x41 + x51 = 0.25
 shop2: x12 + x22 + x32 + x42 + x52 = 0.25
 shop3: x13 + x23 + x33 + x43 + x53 = 0.25
 shop4: x14 + x24 + x34 + x44 + x54 = 0.25
End
