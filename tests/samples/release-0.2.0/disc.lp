Minimize
 cost: - 3 x - y + [ 2 x^2 - 4 x * y + 2 y^2 ] / 2
Subject To
 disc: [ x^2 + x * y + y^2 ] <= 7
End
